import { json } from "./api.js";
import { $, complain, hasEnded, moment, nameOf, pause, phaseOf, say, showState, whereOf } from "./view.js";

const pageLength = 50;
const entries = new Map(); // by ID; an entry is kept across refreshes, with its tick and focus
let pages = 1;

const ticked = () => [...$("runs").querySelectorAll(":checked")].map((box) => box.value);

function fill(entry, run) {
  const part = (selector) => entry.querySelector(selector);
  const box = Object.assign(part("input"), { value: run.id, disabled: !run.has_result, ariaLabel: `Compare ${nameOf(run)}` });
  box.checked &&= run.has_result;
  part("a").href = `#/runs/${run.id}`;
  part(".name").textContent = nameOf(run);
  part("time").textContent = moment(run.submitted);
  part(".where").textContent = whereOf(run);
  part(".outcome").textContent = hasEnded(run) ? (run.state !== "stopped" && run.problem) || run.answer || "" : phaseOf(run);
  Object.assign(part("progress"), { hidden: run.state !== "running", value: run.progress?.done ?? 0 });
  showState(part(".state"), run);
}

function filter() {
  const words = $("filter").value.toLowerCase().split(/\s+/);
  for (const [id, entry] of entries) entry.hidden = !words.every((word) => `${id} ${entry.textContent}`.toLowerCase().includes(word));
  const none = entries.size ? "No run shown matches." : "No runs yet. Start one: the built-in server needs no target.";
  say($("empty"), $("runs").querySelector("li:not([hidden])") ? "" : none);
  $("compare").disabled = ticked().length !== 2;
}

async function refresh(signal) {
  const runs = [];
  let next = "";
  for (let i = 0; i === 0 || (i < pages && next); i++) {
    const page = await json(`runs?limit=${pageLength}&before=${next}`, { signal });
    runs.push(...page.runs);
    next = page.next;
  }
  const present = new Set(runs.map((run) => run.id));
  for (const [id, entry] of entries) {
    if (!present.has(id) && entries.delete(id)) entry.remove();
  }
  runs.forEach((run, i) => {
    if (!entries.has(run.id)) entries.set(run.id, $("entry").content.firstElementChild.cloneNode(true));
    const entry = entries.get(run.id);
    fill(entry, run);
    if ($("runs").children[i] !== entry) $("runs").insertBefore(entry, $("runs").children[i] ?? null);
  });
  $("older").hidden = !next;
  say($("trouble"), "");
  filter();
}

$("filter").addEventListener("input", filter);
$("runs").addEventListener("change", filter);
$("compare").addEventListener("click", () => { location.hash = `#/diff/${ticked().reverse().join("/")}`; });
$("older").addEventListener("click", () => {
  pages++;
  refresh().catch(complain);
});

export async function showHistory(signal) {
  for (let first = true; !signal.aborted; first = false) {
    if (first || !document.hidden) await refresh(signal).catch(complain);
    await pause(2000);
  }
}
