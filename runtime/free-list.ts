export interface Span {
  start: number;
  end: number;
}

/** The parts of a range of the buffer that nobody holds. */
export class FreeList {
  private readonly spans: Span[];

  constructor(
    private readonly bytes: Uint8Array,
    { start, end }: Span,
    /** Everything from here on is known to be zero, so it is handed out without touching it. */
    private pristine: number,
  ) {
    this.spans = [{ start, end }];
  }

  get room(): number {
    return this.spans.reduce((sum, { start, end }) => sum + end - start, 0);
  }

  /** Returns the offset of `size` zeroed bytes, if there is room for them. */
  take(size: number): number | undefined {
    const span = this.spans.find(({ start, end }) => end - start >= size);
    if (!span) return undefined;
    const { start } = span;
    span.start += size;
    if (span.start === span.end) this.spans.splice(this.spans.indexOf(span), 1);
    this.bytes.fill(0, start, Math.min(start + size, this.pristine));
    this.pristine = Math.max(this.pristine, start + size);
    return start;
  }

  give(start: number, size: number): void {
    const { spans } = this;
    const span = { start, end: start + size };
    let at = spans.findIndex((other) => other.start > start);
    if (at < 0) at = spans.length;
    if (spans[at]?.start === span.end) span.end = spans.splice(at, 1)[0].end;
    if (spans[at - 1]?.end === span.start) spans[at - 1].end = span.end;
    else spans.splice(at, 0, span);
  }
}
