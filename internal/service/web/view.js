// What the views share. Text from the service is only ever set as text.
import { Refusal } from "./api.js";

export const $ = (id) => document.getElementById(id);

export function say(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

export const explain = (error) => (error instanceof Refusal ? error.message : "The service does not answer.");

export function complain(error) {
  if (error.name === "AbortError") return;
  if (error.status === 401) dispatchEvent(new Event("unauthorized"));
  else say($("trouble"), explain(error));
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

function scaled(n, units) {
  let unit = 0;
  for (; n >= 999.5 && unit < units.length - 1; unit++) n /= 1000;
  return (unit === 0 && Number.isInteger(n) || n >= 999.5 ? n.toFixed(0) : n.toPrecision(3)) + units[unit];
}

export const count = (n) => (n == null ? "–" : scaled(n, ["", "k", "M", "G"]));
export const micros = (n) => (n == null ? "–" : scaled(n, [" µs", " ms", " s"]));
export const moment = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const hasEnded = (run) => run.state !== "queued" && run.state !== "running";
export const nameOf = (run) => run.label || run.id;
export const whereOf = (run) => (run.kind ? `${run.kind} on ${run.targets.join(", ") || "the built-in server"}` : "");

export function showState(element, run) {
  const state = run.state === "done" && run.missed ? "missed" : run.state;
  element.className = `state ${state}`;
  element.textContent = state === "missed" ? "missed its goal" : state;
}

export function phaseOf({ state, position, progress }) {
  if (state === "queued") return `Waiting in place ${position} of the queue`;
  const doing = { prefill: "Writing the keys", measure: "Measuring", cleanup: "Cleaning up" }[progress?.phase] ?? "Connecting";
  return progress?.detail ? `${doing}: ${progress.detail}` : doing;
}

// showReport frames a report in HTML, and fits the frame to it.
export function showReport(html, signal) {
  const frame = Object.assign(document.createElement("iframe"), { title: "Report", src: "viewer.html", sandbox: "allow-scripts" });
  frame.addEventListener("load", () => frame.contentWindow.postMessage(html, "*"), { once: true });
  addEventListener("message", (event) => {
    if (event.source === frame.contentWindow && event.data > 0) frame.style.height = `${Number(event.data)}px`;
  }, { signal });
  $("report").replaceChildren(frame);
}
