
// drawTimeline stacks each job's threads, the oldest job at the bottom.
function drawTimeline(moments, names) {
  const svg = byId("timeline");
  const [left, top, right, bottom] = [34, 8, svg.clientWidth - 4, svg.clientHeight - 22];
  const times = moments.map((moment) => Date.parse(moment.at));
  const end = times.at(-1) ?? 0;
  const span = Math.max(end - (times[0] ?? 0), 20_000);
  const most = Math.max(1, ...moments.map((moment) => moment.capacity));
  const x = (time) => (right - ((end - time) / span) * (right - left)).toFixed(1);
  const y = (threads) => (bottom - (threads / most) * (bottom - top)).toFixed(1);
  const steps = (levels) => levels.flatMap((level, i) => [`${x(times[i])},${y(level)}`, `${x(times[i + 1] ?? end)},${y(level)}`]);

  const parts = [];
  for (const threads of new Set([0, Math.floor(most / 2), most])) {
    parts.push(shape("line", { x1: left, x2: right, y1: y(threads), y2: y(threads) }));
    parts.push(shape("text", { x: left - 6, y: y(threads), dy: 4, "text-anchor": "end" }, count(threads)));
  }
  for (const [ago, anchor] of [[span, "start"], [span / 2, "middle"], [0, "end"]]) {
    parts.push(shape("text", { x: x(end - ago), y: bottom + 16, "text-anchor": anchor }, ago ? `${Math.round(ago / 1000)} s ago` : "now"));
  }
  const label = (id) => names.get(id) ?? (id || "other jobs");
  const ids = [...new Set(moments.flatMap((moment) => Object.keys(moment.threads)))];
  let floor = moments.map(() => 0);
  for (const id of ids) {
    const ceiling = moments.map((moment, i) => floor[i] + (moment.threads[id] ?? 0));
    const from = moments.findIndex((moment) => id in moment.threads);
    const to = moments.findLastIndex((moment) => id in moment.threads) + 1;
    const edge = (levels) => steps(levels).slice(2 * from, 2 * to);
    parts.push(shape("polygon", { points: [...edge(ceiling), ...edge(floor).reverse()].join(" "), fill: colourOf(id) }, shape("title", {}, label(id))));
    floor = ceiling;
  }
  parts.push(shape("polyline", { class: "capacity", points: steps(moments.map((moment) => moment.capacity)).join(" ") }));
  svg.replaceChildren(...parts);
  byId("legend").replaceChildren(...ids.slice(-12).map((id) => element("li", {}, swatch(id), label(id))));
}

// drawTree shows the top five levels, with each node's threads.
function drawTree(job) {
  const svg = byId("tree");
  const nodes = (job.tree ?? []).slice(0, 31);
  const levelOf = (index) => Math.floor(Math.log2(index + 1));
  svg.setAttribute("height", nodes.length ? 38 * levelOf(nodes.length - 1) + 28 : 0);
  const at = (index) => {
    const across = 2 ** levelOf(index);
    return [((index + 1.5 - across) / across) * svg.clientWidth, 14 + 38 * levelOf(index)];
  };
  const edges = nodes.slice(1).map((_, before) => {
    const [[x1, y1], [x2, y2]] = [at(before + 1), at(before >> 1)];
    return shape("line", { x1, y1, x2, y2 });
  });
  svg.replaceChildren(...edges, ...nodes.map((node, index) => {
    const [cx, cy] = at(index);
    return shape("g", {}, shape("title", {}, `${plural(node.threads, "thread")} on ${node.host}`),
      shape("circle", { cx, cy, r: nodes.length > 15 ? 9 : 12, fill: colourOf(job.id) }), shape("text", { x: cx, y: cy + 4 }, node.threads));
  }));
}
