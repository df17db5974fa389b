// Timing pages of results in Node.

export const PAGE = { limit: 20, snippets: { body: 150 } };

export async function milliseconds(work: () => unknown): Promise<number> {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

export function quantile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.floor(share * values.length)] ?? NaN;
}

/** The first pass fills the cache and gives the answers, and the second is timed. */
export async function timePages<T>(queries: string[], page: (text: string) => T | Promise<T>) {
  const answers = [];
  const times = [];
  for (const text of queries) answers.push(await page(text));
  for (const text of queries) times.push(await milliseconds(() => page(text)));
  return { answers, median: quantile(times, 0.5), p99: quantile(times, 0.99) };
}
