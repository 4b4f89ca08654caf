"use strict";
// The page's data, and times as people read them. The other scripts follow this one in the same element.
const { galleries, days, rosters, texts } = JSON.parse(document.getElementById("data").textContent);
const HOUR = 3600;
const DAY = 24 * HOUR;
let isWanted = null; // while a search is on: whether a label names the train

const pad = (number) => String(number).padStart(2, "0");
const modulo = (number, divisor) => ((number % divisor) + divisor) % divisor;

function clock(time) {
  const whole = Math.round(time < 0 ? time + DAY : time);
  const text = `${pad(Math.floor(whole / HOUR))}:${pad(Math.floor(whole / 60) % 60)}`;
  return whole % 60 ? `${text}:${pad(whole % 60)}` : text;
}

function dayName(time) {
  const day = Math.floor(time / DAY);
  if (day < 0) return "day before";
  return days[day] ?? (days.length ? `${days.at(-1)} + ${day - days.length + 1}` : `Day ${day + 1}`);
}

// Up to the second midnight, the hours of a single day just go on counting.
const countsDays = (time) => days.length > 0 || time > 2 * DAY;
const moment = (time) => (countsDays(time) ? `${dayName(time)} ${clock(modulo(time, DAY))}` : clock(time));

function tickTimes([first, last], most) {
  const steps = [1, 2, 5, 10, 15, 30, 60, 120, 240, 360, 720, 1440, 2880].map((minutes) => minutes * 60);
  const step = steps.find((seconds) => (last - first) / seconds <= most) ?? 7 * DAY;
  const times = [];
  for (let tick = Math.ceil(first / step) * step; tick <= last; tick += step) times.push(tick);
  return times;
}

function clockTicks(range) {
  if (!countsDays(range[1])) {
    const tickvals = tickTimes(range, 26);
    return { tickvals, ticktext: tickvals.map(clock) };
  }
  const tickvals = tickTimes(range, range[1] - range[0] > 10 * DAY ? 14 : 26);
  const step = tickvals[1] - tickvals[0];
  const namedAt = step < DAY ? DAY / 2 : 0; // under its noon, a name is in the middle of its day
  const showsNoNoon = (time) => !tickvals.includes(Math.floor(time / DAY) * DAY + namedAt);
  const isNamed = (time, index) => modulo(time, DAY) === namedAt ||
    (step < 4 * HOUR && showsNoNoon(time) && (index === 0 || time % DAY === 0) && tickvals[index + 1] % DAY !== 0);
  const label = (time, index) => clock(modulo(time, DAY)) + (isNamed(time, index) ? `<br><b>${dayName(time)}</b>` : "");
  return { tickvals, ticktext: tickvals.map(label) };
}
