import type { EventMark, PaneMark, StageUpdate, Update } from '../feed.ts';
import { byId } from './dom.ts';
import { History } from './history.ts';
import { resultsOf, sourcesOf } from './lineage.ts';
import { type Family, PanePanel } from './panes.ts';
import { Plot } from './plot.ts';
import { Scene } from './scene.ts';
import { SendBox } from './send-box.ts';
import { StageChoice } from './stage-choice.ts';
import { showConnection, showStage, showSummary } from './summary.ts';

const MOST_KEYS_OFFERED = 500;

const keyChoice = byId<HTMLSelectElement>('key');
const offered = new Set<string>();
const panel = new PanePanel({ focus: (pane) => plot.focus(pane), familiesOf, goTo: choose });
const plot: Plot = new Plot(panel);
const stageChoice = new StageChoice(choose);
const sendBox = new SendBox();

/** One for each stage. */
let histories: History[] = [];
let chosen = 0;
let latest: Update | undefined;
let scene: Scene | undefined;
let feed: EventSource | undefined;

function offerKeys(events: readonly EventMark[]): void {
  for (const [, , key] of events) {
    if (offered.size === MOST_KEYS_OFFERED) return;
    if (!offered.has(key)) keyChoice.add(new Option(key, key));
    offered.add(key);
  }
}

/** Each stage has keys and a view of its own. */
function forgetView(): void {
  offered.clear();
  keyChoice.length = 1;
  plot.look(undefined);
}

/** The panes that fed this one, and those that it fed. */
function familiesOf(pane: PaneMark): Family[] {
  const [before, own, next] = [histories[chosen - 1], histories[chosen], histories[chosen + 1]];
  const [stage, nextStage] = latest?.stages.slice(chosen) ?? [];
  const families: Family[] = [];
  if (before && own && stage)
    families.push({
      title: 'Fed by',
      stage: chosen - 1,
      relatives: sourcesOf(pane, own, stage.view, before),
    });
  if (next && nextStage)
    families.push({ title: 'Fed into', stage: chosen + 1, relatives: resultsOf(pane, next, nextStage.view) });
  return families;
}

/** Without `kept`, it builds the scene afresh. */
function show(update: Update, kept?: Scene): void {
  const [stage, history] = [update.stages[chosen] as StageUpdate, histories[chosen] as History];
  offerKeys(kept ? stage.events : history.events);
  scene = kept ?? new Scene(history, stage.view, keyChoice.value || undefined);
  stageChoice.show(update.stages, chosen);
  showStage(stage, chosen);
  panel.show(scene, stage.panes, (update.stages[chosen + 1]?.panes.length ?? 0) > 0);
  plot.show(
    scene,
    update.now,
    !kept || stage.events.length + stage.panes.length + stage.watermarks.length > 0,
  );
}

function choose(stage: number, pane?: PaneMark): void {
  if (latest === undefined) return;
  if (stage !== chosen) forgetView();
  chosen = stage;
  show(latest);
  if (pane !== undefined) panel.select(pane);
}

function receive(update: Update): void {
  if (update.reset) {
    histories = update.stages.map(() => new History());
    chosen = Math.min(chosen, histories.length - 1);
    forgetView();
  }
  latest = update;
  const dropped = update.stages.map((stage, index) => histories[index]?.add(stage))[chosen];
  const stage = update.stages[chosen] as StageUpdate;
  // A reload can change a stage's options over its open windows.
  const isSame = JSON.stringify(stage.view) === JSON.stringify(scene?.stage);
  const kept = isSame && !update.reset && !dropped ? scene : undefined;
  kept?.add(stage);
  showSummary(update);
  sendBox.suggest(update);
  sendBox.showWait(update.wait);
  show(update, kept);
}

/** A browser allows a host only six connections, so a tab that is out of sight gives its own up. */
function connect(): void {
  feed?.close();
  if (document.hidden) return;
  feed = new EventSource('/page/feed');
  feed.addEventListener('open', () => showConnection(true));
  feed.addEventListener('error', () => showConnection(false));
  feed.addEventListener('message', ({ data }) => receive(JSON.parse(data) as Update));
}

keyChoice.addEventListener('change', () => choose(chosen));
document.addEventListener('visibilitychange', connect);
connect();
