import { json } from "./api.js";
import { $, complain, explain, say } from "./view.js";

const form = $("new");
const fields = form.elements;

const questions = {
  run: "One measurement.",
  sweep: "How deep should I pipeline?",
  compare: "Which protocol or server? Put spaces between targets.",
  capacity: "How much load fits my latency target?",
  scenario: "Any setting of the command line, named as its flag is.",
};

function showFields() {
  const kind = fields.kind.value;
  $("question").textContent = questions[kind];
  for (const label of form.querySelectorAll("[data-for]")) label.hidden = !label.dataset.for.split(" ").includes(kind);
  $("password").hidden ||= !fields.target.value.trim();
}

function scenario() {
  if (fields.kind.value === "scenario") return fields.scenario.value;
  const settings = { kind: fields.kind.value };
  for (const { name, value } of form.querySelectorAll("[data-for]:not([hidden]) [name]")) {
    if (name === "password" && value) settings.password = value;
    else if (value.trim()) settings[name] = name === "target" ? value.trim().split(/\s+/) : value.trim();
  }
  return JSON.stringify(settings);
}

form.addEventListener("input", showFields);
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  $("start").disabled = true;
  try {
    const run = await json("runs", { method: "POST", headers: { "Content-Type": "application/yaml" }, body: scenario() });
    fields.password.value = "";
    say($("refusal"), "");
    location.hash = `#/runs/${run.id}`;
  } catch (error) {
    // The line of a scenario that the form wrote means nothing to its user.
    const text = fields.kind.value === "scenario" ? explain(error) : explain(error).replace(/^scenario:1: /, "");
    if (error.status === 401) complain(error);
    else say($("refusal"), text);
  } finally {
    $("start").disabled = false;
  }
});

export function offerChoices(service) {
  fields.preset.append(...service.presets.map((name) => new Option(name)));
  fields.driver.append(...service.drivers.map((name) => new Option(name)));
  const seconds = service.max_seconds;
  const longest = seconds % 60 ? `${seconds} s` : `${seconds / 60} min`;
  $("limits").textContent = `Runs go one at a time, for up to ${longest} and on up to ${service.max_connections} connections. ` +
    `Allowed targets: ${service.allowed_targets.join(", ")}.`;
  showFields();
}

// edit puts a scenario in the form.
export function edit(text) {
  fields.kind.value = "scenario";
  fields.scenario.value = text;
  showFields();
}
