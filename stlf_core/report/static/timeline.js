// Time is a count of hours, a "place", and page.days gives the local names. A day has 23 to 25 places.
// A quarter or half hour has a fractional place.

const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

const range = (first, stop) => Array.from({ length: Math.max(0, stop - first) }, (_, step) => first + step);
const endOf = (day) => day.first + day.hours;
const placesOf = (day) => range(day.first, endOf(day));
const dayAt = (place) => page.days.findLast((day) => day.first <= place) ?? page.days[0];
const wholeHour = (hour) => `${String(hour).padStart(2, "0")}:00`;
const clockOn = (day, place) => day.clock?.[place - day.first] ?? wholeHour(place - day.first);
const withMinutes = (clock, minutes) => (minutes ? clock.replace(":00", `:${minutes}`) : clock);
const clockAt = (place) => withMinutes(clockOn(dayAt(place), Math.floor(place)), 60 * (place % 1));
const timeAt = (place) => `${dayName(dayAt(place))}, ${clockAt(place)}`;

function dayName(day, parts = 3) {
  const date = new Date(`${day.date}T00:00Z`);
  const words = [WEEKDAYS[date.getUTCDay()], date.getUTCDate(), MONTHS[date.getUTCMonth()], date.getUTCFullYear()];
  return words.slice(0, parts).join(" ");
}

function periodText(first, last) {
  if (first === last) return timeAt(first);
  return `${timeAt(first)} to ${dayAt(first) === dayAt(last) ? clockAt(last) : timeAt(last)}`;
}

// A curve is {first, values, intervals}, with that many values to an hour, or null where nothing is known.
// It comes as steps from one known value to the next.
function withValues(_key, packed) {
  if (!packed?.steps) return packed;
  let total = 0;
  const values = packed.steps.map((step) => (step == null ? null : (total += step) / 10 ** packed.decimals));
  return { first: packed.first, values, intervals: packed.intervals };
}

const intervalsOf = (curve) => curve?.intervals ?? 1;
const intervalName = (curve) => ({ 1: "hour", 2: "half hour", 4: "quarter hour" })[intervalsOf(curve)];
const valueAt = (curve, place) => curve?.values[Math.floor((place - curve.first) * intervalsOf(curve))] ?? null;
const knownIn = (curve, places) => places.map((place) => valueAt(curve, place)).filter((value) => value != null);
const stopOf = (curve) => (curve ? curve.first + curve.values.length / intervalsOf(curve) : 0);
// The places from one to another, as close together as a curve's.
const placesLike = (curve, first, stop) =>
  range(first * intervalsOf(curve), stop * intervalsOf(curve)).map((step) => step / intervalsOf(curve));

function points(curve, first = 0, stop = Infinity) {
  const x = curve ? placesLike(curve, Math.max(first, curve.first), Math.min(stop, stopOf(curve))) : [];
  return { x, y: x.map((place) => valueAt(curve, place)) };
}

// As many ticks as fit. Zoomed in, they name hours; a week's days are named at noon, between lines at midnight.
function timeTicks([first, last], widthPx) {
  const hoursApart = ((last - first) * 52) / widthPx;
  const hourStep = [1, 3, 6].find((step) => step >= hoursApart);
  const dayStep = Math.ceil(hoursApart / 24);
  const days = page.days.filter(
    (day, position) => endOf(day) >= first && day.first <= last && position % dayStep === 0,
  );
  const ticks = days.flatMap((day) => {
    const [weekday, date, month, year] = dayName(day, 4).split(" ");
    const name = dayStep > 7 ? `${date} ${month}<br>${year}` : `${weekday}<br>${date} ${month}`;
    if (!hourStep) return [[day.first + (dayStep === 1 ? day.hours / 2 : 0), name]];
    const hours = placesOf(day)
      .slice(1)
      .map((place) => [place, clockOn(day, place).slice(0, 5)]);
    return [[day.first, name], ...hours.filter(([, clock]) => parseInt(clock, 10) % hourStep === 0)];
  });
  return {
    "xaxis.tickvals": ticks.map(([place]) => place),
    "xaxis.ticktext": ticks.map(([, text]) => text),
    "xaxis.showgrid": Boolean(hourStep) || dayStep > 1,
    "xaxis.minor.tickvals": days.map((day) => day.first),
  };
}
