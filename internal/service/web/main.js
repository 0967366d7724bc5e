import { json, token } from "./api.js";
import { offerChoices } from "./form.js";
import { showHistory } from "./history.js";
import { offerFormats, showDiff, showRun } from "./run.js";
import { $, complain, say } from "./view.js";

let view = new AbortController(); // ends the work of the view that is shown
let service;

function clear() {
  view.abort();
  view = new AbortController();
  for (const id of ["trouble", "login", "home", "run", "diff"]) $(id).hidden = true;
  $("report").replaceChildren();
  $("sign-out").hidden = !token.get();
  document.title = "pipegauge";
  return view.signal;
}

async function route() {
  const signal = clear();
  if (!service) {
    service = await json("service", { signal });
    $("version").textContent = service.version;
    offerChoices(service);
    offerFormats(service);
  }
  const [, place, first, second] = location.hash.split("/");
  if (place === "runs" && first) return showRun(first, signal);
  if (place === "diff" && second) return showDiff(first, second, signal);
  $("home").hidden = false;
  return showHistory(signal);
}

const go = () => route().catch(complain);

addEventListener("hashchange", go);
addEventListener("unauthorized", () => {
  const tried = token.get();
  token.forget();
  clear();
  say($("trouble"), tried && "That token was not accepted.");
  $("login").hidden = false;
  $("token").focus();
});
$("login").addEventListener("submit", (event) => {
  event.preventDefault();
  token.set($("token").value.trim());
  $("token").value = "";
  go();
});
$("sign-out").addEventListener("click", () => {
  token.forget();
  location.reload();
});
go();
