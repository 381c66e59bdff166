/** Two letters swapped count as one edit. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let row = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const substitute = (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1);
      const swap = a[i] === b[j - 1] && a[i - 1] === b[j] ? (before[j - 1] ?? 0) + 1 : Infinity;
      next.push(Math.min(substitute, swap, (row[j + 1] ?? 0) + 1, (next[j] ?? 0) + 1));
    }
    [before, row] = [row, next];
  }
  return row[b.length] ?? 0;
}

const fold = (word: string): string => word.slice(0, 64).toLowerCase().replace(/[-_]/g, "");

/** The candidate that a mistyped word most likely meant, if any is close. */
export function nearestWord(word: string, candidates: Iterable<string>): string | undefined {
  const typed = fold(word);
  let best: { candidate: string; distance: number } | undefined;
  for (const candidate of candidates) {
    const known = fold(candidate);
    const shorter = Math.min(typed.length, known.length);
    const overlaps = shorter >= 3 && (typed.includes(known) || known.includes(typed));
    const tolerance = Math.round(Math.max(typed.length, known.length) / 3);
    if (!overlaps && Math.abs(typed.length - known.length) > tolerance) continue;
    const distance = Math.min(editDistance(typed, known), overlaps ? 2 : Infinity);
    const close = distance <= tolerance || overlaps;
    if (close && distance < (best?.distance ?? Infinity)) best = { candidate, distance };
  }
  return best?.candidate;
}

/** A question that names the likely word, followed by a space; or nothing. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  const nearest = nearestWord(word, candidates);
  return nearest ? `Did you mean "${nearest}"? ` : "";
}

/** "Did you mean …? Valid …: …", for the end of an error's detail. */
export function suggest(word: string, candidates: readonly string[], plural: string): string {
  if (candidates.length === 0) return `There are no ${plural} here.`;
  const list = candidates.slice(0, 20).join(", ") + (candidates.length > 20 ? ", …" : "");
  return `${didYouMean(word, candidates)}Valid ${plural}: ${list}.`;
}
