
const shownJobs = 200;

function showFigures(list, figures) {
  list.replaceChildren(...Object.entries(figures).map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value))));
}

function showStatus(status) {
  const { jobs, hosts } = status;
  const running = hosts.reduce((sum, host) => sum + host.running_threads, 0);
  setText(byId("scheduler"), `scheduled by ${status.scheduler}`);
  showFigures(byId("totals"), {
    Running: count(jobs.running + jobs.proving), Queued: count(jobs.queued + jobs.waiting), Ended: count(jobs.done + jobs.cancelled + jobs.failed),
    Hosts: count(hosts.length), Nodes: count(status.nodes), "Busy threads": `${count(running)} of ${count(status.threads)}`,
  });
  byId("no-hosts").hidden = hosts.length > 0;
  byId("hosts").replaceChildren(...hosts.map((host) => element("li", {},
    element("strong", {}, host.name),
    element("div", { class: "muted" }, `${host.running_threads} of ${plural(host.threads, "thread")} · ${host.suspended_solvers} suspended · `,
      element("span", { title: host.budget_source }, `${bytes(host.memory_bytes)} of ${bytes(host.budget_bytes)}`)),
    element("meter", { "aria-label": "Memory", max: host.budget_bytes, high: 0.8 * host.budget_bytes, optimum: 0, value: host.memory_bytes }),
    element("ul", {}, ...host.events.slice(-3).map((event) => element("li", {}, `${new Date(event.at).toLocaleTimeString()} ${event.reason}`))))));
}

const rows = new Map();

function rowOf(job) {
  if (!rows.has(job.id)) {
    const name = element("button", { "data-action": "select", title: nameOf(job) }, swatch(job.id), element("bdi", {}, nameOf(job)));
    const cells = ["", "number extra", "number extra", "number"].map((style) => element("td", { class: style }));
    rows.set(job.id, element("tr", { "data-id": job.id }, element("td", {}, name), ...cells, element("td", {}, element("button", {}))));
  }
  return rows.get(job.id);
}

// showJobs keeps its rows, so that a refresh takes neither a click nor the focus.
function showJobs(jobs, selected) {
  const ended = jobs.filter(hasEnded).sort((a, b) => Date.parse(b.ended_at) - Date.parse(a.ended_at));
  const running = jobs.filter((job) => job.state === "running");
  const open = [...running, ...jobs.filter((job) => !hasEnded(job) && job.state !== "running")];
  const shown = [...open.slice(0, shownJobs), ...ended];
  const body = byId("jobs").tBodies[0];
  const ids = new Set(shown.map((job) => job.id));
  for (const [id, row] of rows) if (!ids.has(id) && rows.delete(id)) row.remove();
  shown.forEach((job, index) => {
    const row = rowOf(job);
    const [, state, priority, threads, time, { firstChild: action }] = row.cells;
    state.className = job.state === "done" ? job.result : job.state;
    setText(state, state.className);
    setText(priority, job.priority);
    setText(threads, job.state === "running" ? job.threads : "");
    setText(time, job.run_seconds || hasEnded(job) ? duration(job.run_seconds) : "");
    setText(action, hasEnded(job) ? "Result" : "Cancel");
    action.dataset.action = hasEnded(job) ? "download" : "cancel";
    action.hidden = job.state === "failed" || job.state === "cancelled";
    row.classList.toggle("selected", job.id === selected);
    if (body.rows[index] !== row) body.insertBefore(row, body.rows[index] ?? null);
  });
  byId("jobs").hidden = shown.length === 0;
  byId("no-jobs").hidden = shown.length > 0;
  setText(byId("more-jobs"), open.length > shownJobs ? `${plural(open.length - shownJobs, "more job")} in the queue` : "");
}

// A session also waits between its queries.
const waitsFor = (job) => [job.after?.join(", "), job.session && "a query"].filter(Boolean).join(" or ");

function showDetail(job) {
  byId("detail").hidden = !job;
  if (!job) return;
  setText(byId("detail-name"), nameOf(job));
  setText(byId("detail-about"), [
    job.id, `${plural(job.variables, "variable")}, ${plural(job.clauses, "clause")}`,
    job.tree ? `${plural(job.tree.length, "node")} on ${plural(job.hosts, "host")}` : job.state,
    job.state === "waiting" && `for ${waitsFor(job)}`, job.proof_share && `${Math.round(100 * job.proof_share)}%`, job.winner && `answered by ${job.winner}`, job.reason,
  ].filter(Boolean).join(" · "));
  Object.assign(byId("download-proof"), { hidden: !job.proof_bytes }).dataset.id = job.id;
  byId("download-proof").dataset.format = job.proof;
  setText(byId("download-proof"), `Download the proof (${count(job.proof_bytes ?? 0)} bytes)`);
  drawTree(job);
  showFigures(byId("detail-figures"), {
    "Conflicts/s": count(job.conflict_rate), Conflicts: count(job.conflicts), "Variables left": count(job.variables_left), "CPU time": duration(job.cpu_seconds),
    Rounds: count(job.sharing.rounds), Shared: count(job.sharing.shared), Filtered: count(job.sharing.filtered), Imported: count(job.sharing.imported),
  });
}
