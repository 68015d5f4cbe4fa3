/** Finished results that may wait behind a slow one. A silent child takes seconds, and hundreds pass meanwhile. */
const MAX_AHEAD = 5000;

/** Works on several items at once, and gives the results in the items' order. Ends only when no work is left. */
export async function* inOrder<T, R>(
  items: Iterable<T>,
  concurrency: number,
  work: (item: T) => Promise<R>,
): AsyncGenerator<R> {
  const source = items[Symbol.iterator]();
  const results: Promise<R>[] = [];
  let running = 0;
  let isOver = false;

  function fill(): void {
    while (!isOver && running < concurrency && results.length < MAX_AHEAD) {
      const next = source.next();
      if (next.done) return;
      running++;
      const result = work(next.value).then((value) => {
        running--;
        fill();
        return value;
      });
      result.catch(() => (isOver = true));
      results.push(result);
    }
  }

  try {
    fill();
    for (let result; (result = results.shift());) {
      yield await result;
      fill();
    }
  } finally {
    isOver = true;
    await Promise.allSettled(results);
  }
}
