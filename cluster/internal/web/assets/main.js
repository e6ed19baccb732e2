
const refreshGap = 1000;
const keptMoments = 600;
const state = { moments: [], selected: null, turn: 0, timer: 0 };

async function request(path, options = {}) {
  // A header holds bytes, and a token may be any text.
  const token = String.fromCharCode(...new TextEncoder().encode(sessionStorage.token ?? ""));
  const response = await fetch(`api/${path}`, { ...options, headers: { Authorization: `Bearer ${token}` } });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({ error: response.statusText }));
  throw Object.assign(new Error(error), { status: response.status });
}

const get = async (path) => (await request(path, { signal: AbortSignal.timeout(5000) })).json();

function showPage(trouble) {
  const signedIn = "token" in sessionStorage;
  document.querySelector("main").hidden = byId("sign-out").hidden = !signedIn;
  byId("sign-in").hidden = signedIn;
  byId("trouble").hidden = !trouble;
  setText(byId("trouble"), trouble ?? "");
  if (!signedIn) setText(byId("scheduler"), "");
}

// refresh drops its replies if a later one has begun.
async function refresh() {
  const turn = ++state.turn;
  clearTimeout(state.timer);
  if (!("token" in sessionStorage)) return showPage();
  try {
    const since = state.moments.length ? `?since=${encodeURIComponent(state.moments.at(-1).at)}` : "";
    const [status, jobs, moments] = await Promise.all([get("status"), get("jobs?ended=50"), get(`timeline${since}`)]);
    const chosen = jobs.find((job) => job.id === state.selected) ?? jobs.find((job) => job.state === "running") ?? jobs.at(-1);
    const detail = chosen && (await get(`jobs/${chosen.id}`).catch(() => chosen));
    if (turn !== state.turn) return;
    state.moments = [...state.moments, ...moments].slice(-keptMoments);
    showPage();
    showStatus(status);
    drawTimeline(state.moments, new Map(jobs.map((job) => [job.id, nameOf(job)])));
    showJobs(jobs, chosen?.id);
    showDetail(detail);
  } catch (error) {
    if (turn !== state.turn) return;
    if (error.status === 401) delete sessionStorage.token;
    showPage(error.status === 401 ? "That is not the service's token." : `The service does not reply, so this may be out of date (${error.message}).`);
  }
  if ("token" in sessionStorage) state.timer = setTimeout(refresh, refreshGap);
}

// act runs what the user asked for, and says how it went.
async function act(button, work) {
  const tell = (text, style = "muted") => Object.assign(byId("outcome"), { textContent: text, className: style });
  button.disabled = true;
  await work(tell).catch((error) => tell(error.message, "failed"));
  button.disabled = false;
  refresh();
}

async function submit(tell) {
  for (const file of byId("formula").files) {
    const fields = { name: file.name, priority: byId("priority").value, time_limit_seconds: byId("time-limit").value, proof: byId("proof").checked && "lrat" };
    const query = new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
    tell(`Uploading ${file.name}…`);
    const response = await request(`jobs?${query}`, { method: "POST", body: file }).catch((error) => {
      throw new Error(`${file.name}: ${error.message}`);
    });
    state.selected = (await response.json()).id;
    tell(`${file.name} is job ${state.selected}.`);
  }
  byId("formula").value = "";
}

async function download(id, what = "result", suffix = "txt") {
  const url = URL.createObjectURL(await (await request(`jobs/${id}/${what}`)).blob());
  element("a", { href: url, download: `${id}.${suffix}` }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.token = byId("token").value.trim();
  event.target.reset();
  refresh();
});

byId("sign-out").addEventListener("click", () => {
  delete sessionStorage.token;
  location.reload();
});

byId("submit").addEventListener("submit", (event) => {
  event.preventDefault();
  act(event.target.querySelector("button"), submit);
});

byId("download-proof").addEventListener("click", ({ target }) => act(target, () => download(target.dataset.id, "proof", target.dataset.format)));

byId("jobs").addEventListener("click", (event) => {
  const id = event.target.closest("tr")?.dataset.id;
  const button = event.target.closest("button");
  if (!id) return;
  state.selected = id;
  if (button?.dataset.action === "download") act(button, () => download(id));
  else if (button?.dataset.action !== "cancel") refresh();
  else if (confirm("Cancel this job? Its progress will be lost.")) act(button, () => request(`jobs/${id}/cancel`, { method: "POST" }));
});

refresh();
