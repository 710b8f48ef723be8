// Pages come whole from the server. This draws their plots, sends their forms to the API, and keeps them up to date.
const POLL_MS = 4000, TYPING_MS = 250, NEWS_MS = 6000;
const BACKGROUND = { "X-Background": "1" };
const main = () => document.querySelector("main");
const fill = (text, values, encode = encodeURIComponent) => text.replace(/\{(\w+)\}/g, (_, name) => encode(values[name]));
const parse = (html) => new DOMParser().parseFromString(html, "text/html");

let newsTimer;
function tell(text, lasting = false) {
  const news = document.getElementById("news");
  news.textContent = text;
  clearTimeout(newsTimer);
  if (!lasting) newsTimer = setTimeout(() => (news.textContent = ""), NEWS_MS);
}

// Plots. Plotly is large, so only a page that has one loads it.
let plotly;
const loadPlotly = () => (plotly ??= new Promise((onload) => {
  document.head.append(Object.assign(document.createElement("script"), { src: "/static/plotly.js", onload }));
}));

// Plotly's 3D needs a graphics card to be quick. With `webgl` in the page's address, it is used without one too.
function suitsWebGL() {
  if (new URLSearchParams(location.search).has("webgl")) return true;
  const context = document.createElement("canvas").getContext("webgl", { failIfMajorPerformanceCaveat: true });
  const about = context?.getExtension("WEBGL_debug_renderer_info");
  const renderer = about ? context.getParameter(about.UNMASKED_RENDERER_WEBGL) : "";
  return Boolean(context) && !/SwiftShader|llvmpipe|Basic Render/i.test(renderer);
}

async function draw(place) {
  const figure = JSON.parse(place.dataset.figure), { link } = place.parentElement.dataset;
  const open = (point) => link && follow(link, point);
  delete place.dataset.figure;
  if (figure.layout.scene && !suitsWebGL()) (await import("./scene.js")).drawScene(place, figure, open);
  else await drawWithPlotly(place, figure, open);
  place.dataset.drawn = "";
}

async function drawWithPlotly(place, { data, layout }, open) {
  await loadPlotly();
  const zoom = layout.scene ? ["resetCameraDefault3d"] : layout.geo ? ["zoomInGeo", "zoomOutGeo", "resetGeo"] : ["zoomIn2d", "zoomOut2d", "resetScale2d"];
  const config = { responsive: true, displaylogo: false, scrollZoom: false, topojsonURL: "/static/", modeBarButtons: [[...zoom, "toImage"]] };
  await Plotly.newPlot(place, data, layout, config);
  place.on("plotly_click", ({ points: [point] }) => open(point));
}

function follow(link, { customdata, y }) {
  if (link.includes("{customdata}") && !customdata) return;
  location.href = link === "{customdata}" ? customdata : fill(link, { customdata, y: parse(y).body.textContent });
}

const watcher = new IntersectionObserver((entries) => {
  for (const { isIntersecting, target } of entries) if (isIntersecting && target.dataset.figure) draw(target);
}, { rootMargin: "300px" });
addEventListener("beforeprint", () => document.querySelectorAll("[data-figure]").forEach(draw));

// Tables.
async function showTable(listing, address, headers = {}) {
  listing.dataset.address = address;
  const response = await fetch(address, { headers: { "X-Fragment": "1", ...headers } });
  if (listing.dataset.address !== address) return; // A later request has overtaken this one.
  if (!response.ok || response.redirected) return location.assign(address);
  const fresh = parse(await response.text()).querySelector(".listing");
  const focused = listing.contains(document.activeElement) && document.activeElement;
  listing.replaceChildren(...fresh.children);
  listing.dataset.changed = "";
  if (!focused) return;
  const again = listing.querySelector(`[data-key="${focused.dataset.key}"]`) ?? listing.querySelector(".scroll");
  if (focused.type === "search" && again?.type === "search") again.replaceWith(focused), focused.focus();
  else again?.focus();
}

function filter(form) {
  const listing = form.closest(".listing");
  if (listing) showTable(listing, `${form.getAttribute("action")}?${new URLSearchParams(new FormData(form))}`);
}

document.addEventListener("click", (event) => {
  const link = event.target.closest(".listing a[data-key]");
  if (!link || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  showTable(link.closest(".listing"), link.getAttribute("href"));
});

let typing;
document.addEventListener("input", ({ target }) => {
  if (target.form?.dataset.send) target.form.dataset.unsent = "";
  if (target.type !== "search") return;
  clearTimeout(typing);
  typing = setTimeout(() => filter(target.form), TYPING_MS);
});

// Forms. A field named a.b goes into object a. One that an address or another field's name uses is not sent.
function bodyOf(form, values) {
  if (form.querySelector("[type=file]")) {
    const data = new FormData(form);
    form.querySelectorAll("[type=checkbox]").forEach((box) => data.set(box.name, box.checked));
    return data;
  }
  const body = {}, used = form.dataset.send + Object.keys(values).join();
  for (const [name, value] of Object.entries(values)) {
    const [, outer, inner] = fill(name, values, String).match(/^([^.]*)\.?(.*)$/s);
    if (inner) (body[outer] ??= {})[inner] = value;
    else if (!used.includes(`{${name}}`)) body[name] = value;
  }
  return new Blob([JSON.stringify(body)], { type: "application/json" });
}

async function send(form) {
  let values = Object.fromEntries(new FormData(form));
  form.querySelectorAll("[type=checkbox]").forEach((box) => (values[box.name] = box.checked));
  let body = bodyOf(form, values);
  const headers = { "X-CSRF-Token": document.querySelector("[name=csrf-token]")?.content, Accept: "application/json" };
  for (const step of form.dataset.send.split(", ")) {
    const [method, address] = step.split(" ");
    const response = await fetch(fill(address, values), { method, headers, body });
    if (!response.ok) {
      const { error } = await response.json();
      throw new Error(`${error.message} ${error.remedy}`);
    }
    const file = response.headers.get("Content-Disposition")?.match(/filename="(.*)"/);
    if (file) Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: file[1] }).click();
    values = file || response.status === 204 ? {} : await response.json();
    body = undefined;
  }
  return values;
}

document.addEventListener("submit", async (event) => {
  const form = event.target, button = form.querySelector("button"), { done = "", then } = form.dataset;
  if (form.closest(".listing")) return event.preventDefault(), filter(form);
  if (!form.dataset.send) return;
  event.preventDefault();
  button.disabled = true;
  try {
    const answer = await send(form);
    if (then) return location.assign(fill(then, answer));
    await refresh();
    tell(fill(done, answer, String), done.includes("{"));
  } catch (error) {
    const output = form.querySelector("output");
    if (output) output.textContent = error.message;
    else tell(error.message);
  } finally {
    button.disabled = false;
  }
});

// Keeping up to date. The page keeps its place, its open sections and its tables' order.
let events;
function prepare() {
  main().querySelectorAll(".plot").forEach((place) => watcher.observe(place));
  if (main().querySelector(":not([data-solid]) > .plot")) loadPlotly();
  events?.close();
  const job = main().querySelector("[data-events]");
  if (!job) return;
  events = new EventSource(job.dataset.events);
  events.addEventListener("status", ({ data }) => {
    const { status, message } = JSON.parse(data);
    job.querySelector(".tag").textContent = status[0].toUpperCase() + status.slice(1);
    if (message) job.querySelector("[data-message]").textContent = message;
  });
  events.addEventListener("end", () => (events.close(), refresh()));
}

async function refresh() {
  const response = await fetch(location.href, { headers: BACKGROUND });
  if (response.redirected) return location.assign(response.url);
  const old = main(), fresh = parse(await response.text()).querySelector("main");
  const before = [...old.querySelectorAll("details")], tables = [...old.querySelectorAll(".listing[data-changed]")];
  const hadFocus = old.contains(document.activeElement);
  fresh.querySelectorAll("details").forEach((each, at) => (each.open = before[at]?.open ?? each.open));
  old.querySelectorAll(".js-plotly-plot").forEach((place) => Plotly.purge(place));
  old.replaceWith(fresh);
  if (hadFocus) fresh.focus({ preventScroll: true });
  for (const { dataset } of tables) {
    const listing = fresh.querySelector(`[data-list="${dataset.list}"]`);
    if (listing) showTable(listing, dataset.address, BACKGROUND);
  }
  prepare();
}

async function poll() {
  const response = document.hidden ? null : await fetch("/api/v1/version", { headers: BACKGROUND }).catch(() => null);
  if (response?.status === 401) return location.reload();
  if (response?.ok && (await response.json()).version !== main().dataset.version) {
    if (main().querySelector("[data-unsent]")) tell("There are newer results. They are shown once you have sent this form.");
    else await refresh().then(() => tell("Updated with the latest run."), () => null);
  }
  setTimeout(poll, POLL_MS);
}

prepare();
// On a narrow screen the navigation is one row that scrolls.
for (const here of document.querySelectorAll(":is(.side nav, .tabs) [aria-current]")) here.parentElement.scrollLeft = here.offsetLeft - innerWidth / 3;
// What was typed before this script had loaded.
for (const box of document.querySelectorAll(".listing [type=search]")) if (box.value !== box.defaultValue) filter(box.form);
setTimeout(poll, POLL_MS);
