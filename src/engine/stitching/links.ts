/**
 * Stitched functions call one another through tables of their own, which the engine keeps up to date. They share no
 * table, since V8 would copy it for each module and keep them all alive.
 */
import type { Run } from '../cold/functions.js';

/** The entry of a table through which one function calls a site. */
export class Link {
  constructor(
    readonly site: number,
    private readonly table: WebAssembly.Table,
    private readonly index: number,
    private readonly unlinked: Run,
  ) {}

  point(callee: Run | undefined): void {
    this.table.set(this.index, callee ?? this.unlinked);
  }
}

export class Links {
  private readonly bySite = new Map<number, Set<Link>>();

  add(link: Link, callee: Run | undefined): void {
    const links = this.bySite.get(link.site) ?? new Set();
    this.bySite.set(link.site, links.add(link));
    link.point(callee);
  }

  remove(link: Link): void {
    this.bySite.get(link.site)!.delete(link);
  }

  /** For when a site has got a stitched function, or lost it. */
  redirect(site: number, callee: Run | undefined): void {
    this.bySite.get(site)?.forEach((link) => link.point(callee));
  }
}
