"use strict";

const MARGIN = 8;
const LANES_AT_ONCE = 200;
const MOST_LISTED = 200;
const SIGNS = { good: "\u2713", open: "?", bad: "\u2715" };
// Each tone has a shape of its own. Failures come last, so that they are drawn on top.
const SHAPES = {
  good: (x) => `M${x} 6v8`,
  open: (x) => `M${x} 5l4 5-4 5-4-5z`,
  bad: (x) => `M${x - 4} 5l8 10m0-10l-8 10`,
};
const [SECOND, MINUTE, HOUR, DAY] = [1e3, 6e4, 36e5, 864e5];
const TICK_STEPS = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[SECOND, MINUTE].flatMap((unit) => [1, 2, 5, 10, 15, 30].map((count) => count * unit)),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 28, 91, 365, 3650, 36500, 365000, 3650000].map((count) => count * DAY),
];

const byId = (id) => document.getElementById(id);
const utc = (time) => new Date(time).toISOString().replace("T", " ").slice(0, -1);

function element(name, attributes = {}, ...children) {
  const made = ["svg", "path", "line", "text", "rect"].includes(name)
    ? document.createElementNS("http://www.w3.org/2000/svg", name)
    : document.createElement(name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  made.append(...children);
  return made;
}

function readMarks(data) {
  let time = 0;
  return data.step.map((step, index) => ({
    time: (time += step),
    lane: data.lane[index],
    outcome: data.outcomes[data.outcome[index]],
    source: data.files[data.file[index]] + (data.number[index] || ""),
  }));
}

function openCard(mark) {
  const card = document.querySelector(`[data-card="${mark.outcome.card}"]`);
  if (!card) return;
  card.open = true;
  card.firstElementChild.focus();
  card.scrollIntoView();
}

function describe(mark) {
  const { verdict, tone, rules, card } = mark.outcome;
  const parts = [
    element("span", { class: `verdict ${tone}` }, `${SIGNS[tone]} ${verdict}`),
    ` ${mark.source} at ${utc(mark.time)} UTC `,
    element("code", {}, rules.map((rule) => `[${rule}] `).join("")),
  ];
  if (card === null) return parts;
  const link = element("a", { href: "#" }, "chain");
  link.addEventListener("click", (event) => {
    event.preventDefault();
    openCard(mark);
  });
  return [...parts, link];
}

class Timeline {
  constructor(data) {
    this.data = data;
    this.marks = readMarks(data);
    this.whole = [this.marks[0].time, Math.max(this.marks.at(-1).time, this.marks[0].time + 1)];
    this.axis = document.querySelector(".axis svg");
    this.filters = [...document.querySelectorAll("fieldset input")];
    this.laneCount = LANES_AT_ONCE;
    for (const filter of this.filters) filter.addEventListener("change", () => this.draw());
    for (const button of document.querySelectorAll("[data-zoom]")) {
      const shares = button.dataset.zoom.split(" ").map(Number);
      const timeAt = (share) => this.start + share * (this.end - this.start);
      button.addEventListener("click", () => this.zoom(...shares.map(timeAt)));
    }
    byId("reset").addEventListener("click", () => this.zoom(...this.whole));
    byId("more-lanes").addEventListener("click", () => {
      this.laneCount += 5 * LANES_AT_ONCE;
      this.draw();
    });
    addEventListener("resize", () => this.draw());
    this.zoom(...this.whole);
  }

  zoom(start, end) {
    const [first, last] = this.whole;
    const span = Math.min(Math.max(end - start, 1), last - first);
    this.start = Math.max(first, Math.min(start, last - span));
    this.end = this.start + span;
    this.draw();
  }

  xOf(time) {
    return Math.round(MARGIN + ((time - this.start) / (this.end - this.start)) * this.width);
  }

  timeOf(x) {
    return this.start + ((x - MARGIN) / this.width) * (this.end - this.start);
  }

  draw() {
    this.width = this.axis.getBoundingClientRect().width - 2 * MARGIN;
    const wanted = new Set(this.filters.filter((f) => f.checked).map((f) => f.value));
    const shown = this.marks.filter(
      ({ time, outcome }) => time >= this.start && time <= this.end && wanted.has(outcome.verdict),
    );
    const byLane = [];
    for (const mark of shown) (byLane[mark.lane] ??= []).push(mark);
    const lanes = byLane.filter(Boolean);
    byId("lanes").replaceChildren(...lanes.slice(0, this.laneCount).map((l) => this.lane(l)));
    byId("more-lanes").hidden = lanes.length <= this.laneCount;
    byId("more-lanes").textContent = `Show more of the ${lanes.length.toLocaleString("en")} lanes`;
    for (const card of document.querySelectorAll(".card")) {
      card.hidden = !wanted.has(card.dataset.verdict);
    }
    this.drawAxis();
    this.list(shown, lanes.length);
  }

  drawAxis() {
    const span = this.end - this.start;
    const step = TICK_STEPS.find((size) => (size / span) * this.width >= 80) ?? span;
    const [from, to] =
      step >= DAY ? [0, 10] : span > DAY ? [5, 16] : step >= SECOND ? [11, 19] : [14, 23];
    this.axis.replaceChildren();
    for (let time = Math.ceil(this.start / step) * step; time <= this.end; time += step) {
      const x = this.xOf(time);
      this.axis.append(element("line", { x1: x, x2: x, y1: 0, y2: 22 }));
      if (x < this.width - 60) {
        this.axis.append(element("text", { x: x + 4, y: 15 }, utc(time).slice(from, to)));
      }
    }
    this.axis.previousElementSibling.textContent = `${utc(this.start).slice(0, 19)} UTC`;
  }

  lane(marks) {
    const signer = this.data.signers[marks[0].lane];
    const label = [signer || "no signer known", this.data.names[signer]].filter(Boolean).join(" ");
    const svg = element("svg", { height: 20, role: "img", "aria-label": `${marks.length} messages` });
    for (const [tone, shape] of Object.entries(SHAPES)) {
      const places = marks.filter((m) => m.outcome.tone === tone).map((m) => this.xOf(m.time));
      // Crosses that overlap would blur into a band, and lose their shape.
      const gap = tone === "good" ? 1 : 7;
      let last = -Infinity;
      const apart = places.filter((x) => x - last >= gap && (last = x));
      if (apart.length) svg.append(element("path", { class: tone, d: apart.map(shape).join("") }));
    }
    this.listen(svg, marks);
    return element("div", { class: "lane" }, element("span", { title: label }, label), svg);
  }

  listen(svg, marks) {
    const xAt = (event) => event.clientX - svg.getBoundingClientRect().left;
    const selection = element("rect", { height: 20 });
    let anchor = null;
    svg.addEventListener("pointerdown", (event) => {
      anchor = xAt(event);
      svg.setPointerCapture(event.pointerId);
    });
    svg.addEventListener("pointermove", (event) => {
      const x = xAt(event);
      byId("pointed").replaceChildren(...describe(this.nearest(marks, x)));
      if (anchor === null) return;
      selection.setAttribute("x", Math.min(anchor, x));
      selection.setAttribute("width", Math.abs(anchor - x));
      svg.append(selection);
    });
    svg.addEventListener("pointerup", (event) => {
      if (anchor === null) return;
      const [left, right] = [anchor, xAt(event)].sort((a, b) => a - b);
      if (right - left > 4) this.zoom(this.timeOf(left), this.timeOf(right));
      else openCard(this.nearest(marks, left));
    });
    svg.addEventListener("lostpointercapture", () => {
      anchor = null;
      selection.remove();
    });
  }

  // A failure is preferred to the valid messages that it is drawn over.
  nearest(marks, x) {
    const distance = (m) => Math.abs(this.xOf(m.time) - x) + (m.outcome.tone === "good" ? 5 : 0);
    return marks.reduce((best, mark) => (distance(mark) < distance(best) ? mark : best));
  }

  list(shown, lanes) {
    const [heading, list] = byId("messages").children;
    const count = `${shown.length.toLocaleString("en")} message(s) in ${lanes.toLocaleString("en")} lane(s)`;
    const cut = shown.length > MOST_LISTED ? `; the first ${MOST_LISTED} as a list` : ", as a list";
    heading.textContent = count + cut;
    list.replaceChildren(...shown.slice(0, MOST_LISTED).map((m) => element("li", {}, ...describe(m))));
  }
}

if (byId("marks")) new Timeline(JSON.parse(byId("marks").textContent));
