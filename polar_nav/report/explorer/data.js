// Reads what packing.py wrote, and picks from it what a stretch of time needs.
"use strict";

async function inflated(id) {
  const text = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let k = 0; k < text.length; k++) bytes[k] = text.charCodeAt(k);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function unpackedColumn(bytes, count, { quantum, dropped }) {
  const values = quantum ? new Float64Array(count) : new Uint32Array(count);
  for (let k = 0, sum = 0; k < count; k++) {
    const code =
      bytes[k] |
      (bytes[count + k] << 8) |
      (bytes[2 * count + k] << 16) |
      (bytes[3 * count + k] << 24);
    sum += (code >>> 1) ^ -(code & 1);
    values[k] = quantum ? sum * quantum : sum << dropped;
  }
  return quantum ? values : new Float32Array(values.buffer);
}

function unpackedSeries(layouts, bytes) {
  const all = {};
  for (const { name, count, columns: forms, gap } of layouts) {
    const [t, ...columns] = forms.map((form) => {
      const column = unpackedColumn(bytes, count, form);
      bytes = bytes.subarray(4 * count);
      return column;
    });
    all[name] = { t, columns, gap };
  }
  return all;
}

// The index of the first time that is not before `time`.
function indexOfTime(t, time) {
  let [low, high] = [0, t.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (t[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}

// The index of the point nearest to `time`, or -1 if there is none within `reach`.
function nearestIndex({ t }, time, reach) {
  let k = Math.min(indexOfTime(t, time), t.length - 1);
  if (k > 0 && time - t[k - 1] < t[k] - time) k--;
  return Math.abs(t[k] - time) <= reach ? k : -1;
}

// The points of a stretch of time and their neighbours, in runs that each fall in one of `count`
// bins. A run says whether a gap comes before it.
function* binned({ t, gap }, [start, end], count) {
  const last = Math.min(indexOfTime(t, end) + 1, t.length);
  const width = (end - start) / count;
  for (let first = Math.max(indexOfTime(t, start) - 1, 0), next; first < last; first = next) {
    const edge = start + (Math.floor((t[first] - start) / width) + 1) * width;
    next = Math.min(Math.max(indexOfTime(t, edge), first + 1), last);
    yield { first, next, afterGap: first > 0 && t[first] - t[first - 1] > gap };
  }
}

// The indices of the least and the greatest value of a run, in their order. None if all are NaN.
function extremesOf(values, { first, next }) {
  let [low, high] = [-1, -1];
  for (let k = first; k < next; k++) {
    if (Number.isNaN(values[k])) continue;
    if (low < 0 || values[k] < values[low]) low = k;
    if (high < 0 || values[k] > values[high]) high = k;
  }
  return low < 0 ? [] : low === high ? [low] : [Math.min(low, high), Math.max(low, high)];
}
