// What `npx cdk deploy` deploys from a clone. For another pipeline, add: --context entry=examples/sessions.ts
import { App, Stack } from 'aws-cdk-lib';
import { WindowedAggregation } from '../lib/cdk/index.ts';

const app = new App();
const entry: string = app.node.tryGetContext('entry') ?? 'examples/clicks.ts';

new WindowedAggregation(new Stack(app, 'Mullion'), 'Example', { entry });
