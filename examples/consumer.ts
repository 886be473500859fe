// A Lambda on the results queue of sessions.ts, which keeps each user's page views in DynamoDB.
// The total stays right when panes are resent or out of order, and when the Lambda dies between writes.
// The table has the string keys `user` and `pane`, and its TTL attribute is `expires`.
import {
  ConditionalCheckFailedException,
  DynamoDBClient,
  PutItemCommand,
  paginateQuery,
} from '@aws-sdk/client-dynamodb';
import { createReader, type PaneOf } from 'mullion/client';
import type sessions from './sessions.ts';

/** Longer than SQS keeps a message, so a marker outlives every resend of its pane. */
const MARKER_SECONDS = 15 * 24 * 60 * 60;

export class ViewTotals {
  readonly #dynamo: DynamoDBClient;
  readonly #table: string;

  constructor(dynamo: DynamoDBClient, table: string) {
    this.#dynamo = dynamo;
    this.#table = table;
  }

  /** Keeps a row for each pane. `ADD` on one counter would count a resend twice. */
  async record({ id, key, value, replaces }: PaneOf<typeof sessions>): Promise<void> {
    const put = new PutItemCommand({
      TableName: this.#table,
      Item: {
        user: { S: key },
        pane: { S: id },
        views: { N: String(value.views) },
        replaces: { L: replaces.map((S) => ({ S })) },
      },
      // If the row is there, this pane has already been counted or replaced.
      ConditionExpression: 'attribute_not_exists(pane)',
    });
    await this.#dynamo.send(put).catch((error: unknown) => {
      if (!(error instanceof ConditionalCheckFailedException)) throw error;
    });

    // If the Lambda dies here, the pane is delivered again. Until then, its `replaces` keeps the old panes out of the total.
    const expires = { N: String(Math.ceil(Date.now() / 1000) + MARKER_SECONDS) };
    for (const replaced of replaces) {
      const marker = { user: { S: key }, pane: { S: replaced }, expires };
      await this.#dynamo.send(new PutItemCommand({ TableName: this.#table, Item: marker }));
    }
  }

  async total(user: string): Promise<number> {
    const query = {
      TableName: this.#table,
      KeyConditionExpression: '#user = :user',
      ExpressionAttributeNames: { '#user': 'user' },
      ExpressionAttributeValues: { ':user': { S: user } },
      ConsistentRead: true,
    };
    const rows = [];
    for await (const { Items = [] } of paginateQuery({ client: this.#dynamo }, query)) rows.push(...Items);
    const replaced = new Set(rows.flatMap((row) => row.replaces?.L ?? []).map(({ S }) => S));
    const live = rows.filter((row) => !replaced.has(row.pane?.S));
    return live.reduce((total, row) => total + Number(row.views?.N ?? 0), 0);
  }
}

const totals = new ViewTotals(new DynamoDBClient(), process.env.TABLE_NAME as string);

export const handler = createReader<typeof sessions>().handler((pane) => totals.record(pane));
