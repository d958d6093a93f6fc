import { codeExtentsOf, holds, type Module } from '../../formats/elf/module.js';
import type { Linux } from '../../linux/index.js';
import type { Warn } from './sources.js';

const [MMAP, MPROTECT, PROT_EXEC] = [222n, 226n, 4n];

/**
 * The files that a process has had mapped as code, as a list that grows. Each is noted when it comes, since `dlclose`
 * may take it away before the end. `hostPathOf` gives the path by which the user knows a file.
 */
export function mappedModules(linux: Linux, hostPathOf: (path: string) => string, warn: Warn): readonly Module[] {
  const [modules, seen] = [[] as Module[], new Set<string>()];
  const look = (): void => {
    for (const { path, origin, start, open } of linux.mappedCode()) {
      const key = `${origin} ${start} ${path}`;
      const opened = seen.has(key) ? undefined : open();
      seen.add(key);
      if (!opened) continue;
      const module = { ...opened, name: hostPathOf(path) };
      if (modules.some(({ name, bias }) => name === module.name && bias === module.bias)) continue;
      const extents = codeExtentsOf(module);
      const overlaps = (other: Module): boolean =>
        codeExtentsOf(other).some(
          (old) => holds(extents, old.start) || extents.some(({ start }) => holds([old], start)),
        );
      for (const other of modules.filter(overlaps)) {
        warn(
          module.name,
          `it was loaded where ${other.name} had been, so the profile gives the code of both its names`,
        );
        modules.splice(modules.indexOf(other), 1);
      }
      modules.push(module);
    }
  };
  look();
  const { cpu } = linux;
  cpu.on('svc', () => {
    if ((cpu.x[8] === MMAP || cpu.x[8] === MPROTECT) && cpu.x[2] & PROT_EXEC) look();
    // It has only looked on, so whether the call is answered is for the kernel's hook to say.
    return false;
  });
  return modules;
}
