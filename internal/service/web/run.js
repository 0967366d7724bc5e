import { call, events, json, Refusal, runPath } from "./api.js";
import { draw } from "./chart.js";
import { edit } from "./form.js";
import { $, complain, count, hasEnded, micros, moment, nameOf, pause, phaseOf, say, showReport, showState, whereOf } from "./view.js";

const mostPoints = 600;
let shown; // the run

function show(run) {
  shown = run;
  const ended = hasEnded(run);
  const took = run.started && run.ended && `took ${micros((new Date(run.ended) - new Date(run.started)) * 1000)}`;
  document.title = `${nameOf(run)} · ${run.state} · pipegauge`;
  $("run-name").textContent = nameOf(run);
  $("run-facts").textContent = [whereOf(run), moment(run.submitted), took, run.label && run.id].filter(Boolean).join(" · ");
  showState($("run-state"), run);
  say($("run-problem"), run.state !== "stopped" && run.problem || "");
  $("phase").textContent = phaseOf(run);
  $("progress").value = run.progress?.done ?? 0;
  $("run").hidden = false;
  $("stop").hidden = $("live").hidden = ended;
  $("delete").hidden = !ended;
  $("again").hidden = !ended || !run.scenario;
  $("download").hidden = !ended || !run.has_result;
}

// Live holds the intervals of one run, and shows them.
class Live {
  points = [];
  seconds = 0;
  failed = 0;

  add(interval) {
    this.seconds += interval.seconds;
    this.failed += interval.errors + interval.skipped + interval.unanswered + interval.unsent;
    this.points.push({ at: this.seconds, first: interval.index === 0, throughput: interval.throughput, ...interval.latency_us });
    if (this.points.length > mostPoints) this.points.shift();
  }

  render() {
    const last = this.points.at(-1);
    $("throughput").textContent = count(last?.throughput);
    $("p50").textContent = micros(last?.p50);
    $("p99").textContent = micros(last?.p99);
    $("failed").textContent = count(last && this.failed);
    $("failed").classList.toggle("bad", this.failed > 0);
    draw($("throughput-chart"), this.points, "throughput", count);
    draw($("p99-chart"), this.points, "p99", micros);
  }
}

// follow returns when the run has ended. It takes up a broken stream where it left off.
async function follow(id, signal) {
  const live = new Live();
  addEventListener("resize", () => live.render(), { signal });
  for (let lastID = "0"; ; await pause(1000)) {
    try {
      for await (const event of events(id, lastID, signal)) {
        signal.throwIfAborted();
        say($("trouble"), "");
        lastID = event.id ?? lastID;
        if (event.name === "interval") live.add(event.data.interval);
        else show(event.name === "run" ? event.data : { ...shown, progress: event.data });
        if (hasEnded(shown)) return;
        live.render();
      }
    } catch (error) {
      if (signal.aborted || (error instanceof Refusal && error.status !== 429)) throw error;
      complain(error);
    }
  }
}

export async function showRun(id, signal) {
  show(await json(runPath(id), { signal }));
  if (!hasEnded(shown)) await follow(id, signal);
  if (shown.has_result) showReport(await (await call(`${runPath(id)}/report?format=html`, { signal })).text(), signal);
}

export async function showDiff(oldID, newID, signal) {
  const [before, after] = await Promise.all([oldID, newID].map((id) => json(runPath(id), { signal })));
  Object.assign($("diff-old"), { href: `#/runs/${before.id}`, textContent: nameOf(before) });
  Object.assign($("diff-new"), { href: `#/runs/${after.id}`, textContent: nameOf(after) });
  $("swap").href = `#/diff/${after.id}/${before.id}`;
  $("diff").hidden = false;
  showReport(await (await call(`${runPath(newID)}/diff?format=html&old=${before.id}`, { signal })).text(), signal);
}

export const offerFormats = (service) => $("download").append(...service.formats.map((name) => new Option(name)));

const on = (id, type, act) => $(id).addEventListener(type, () => act().catch(complain));

on("stop", "click", () => call(`${runPath(shown.id)}/stop`, { method: "POST" }));
on("delete", "click", async () => {
  if (!confirm(`Delete ${nameOf(shown)} and its result?`)) return;
  await call(runPath(shown.id), { method: "DELETE" });
  location.hash = "#/";
});
on("again", "click", async () => {
  edit(await (await call(`${runPath(shown.id)}/scenario`)).text());
  location.hash = "#/";
});
on("download", "change", async () => {
  const format = $("download").value;
  $("download").value = "";
  const response = await call(`${runPath(shown.id)}/report?format=${format}`);
  const link = Object.assign(document.createElement("a"), {
    href: URL.createObjectURL(new Blob([await response.blob()], { type: "application/octet-stream" })),
    download: response.headers.get("Content-Disposition").split('"')[1],
  });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
});
