/** Maps operating systems and processors to their names in lock targets, their wheel tags and their markers. */
import { TpdmError } from "../support/errors.js";
import type { MarkerEnvironment } from "./marker/expression.js";

export interface Platform {
  /** `manylinux`, `musllinux`, `macos`, `windows`, or the start of another system's tag. */
  readonly os: string;
  /** The version of glibc, musl or macOS. */
  readonly version?: readonly [major: number, minor: number] | undefined;
  /** Spelt as on Linux: `x86_64`, `aarch64`, `i686` and so on. */
  readonly arch: string;
}

const ALIASES: Readonly<Record<string, string>> = {
  linux: "manylinux_2_40_x86_64",
  alpine: "musllinux_1_2_x86_64",
  windows: "windows_amd64",
  macos: "macos_14_0_arm64",
  macos_arm64: "macos_14_0_arm64",
  macos_x86_64: "macos_14_0_x86_64",
};
const ARCH_SPELLINGS: Readonly<Record<string, string>> = {
  amd64: "x86_64",
  arm64: "aarch64",
  x86: "i686",
  i386: "i686",
};
const ARCH = "x86_64|amd64|aarch64|arm64|x86|i[36]86|armv[678]l|ppc64le|ppc64|s390x|riscv64|loongarch64";
const OLD_MANYLINUX: Readonly<Record<number, string>> = {
  5: "manylinux1",
  12: "manylinux2010",
  17: "manylinux2014",
};

export function normalizeArch(arch: string): string {
  return ARCH_SPELLINGS[arch.toLowerCase()] ?? arch.toLowerCase();
}

export function parsePlatform(text: string): Platform {
  const name = ALIASES[text] ?? text;
  const versioned = new RegExp(`^(manylinux|musllinux|macos)_(\\d{1,2})_(\\d{1,2})_(${ARCH})$`).exec(name);
  if (versioned) {
    const [, os = "", major, minor, arch = ""] = versioned;
    return { os, version: [Number(major), Number(minor)], arch: normalizeArch(arch) };
  }
  const [, os, arch] = new RegExp(`^(?!manylinux|musllinux|macos)([a-z]\\w*?)_(${ARCH})$`).exec(name) ?? [];
  if (os && arch) return { os, arch: normalizeArch(arch) };
  throw new TpdmError("invalid-platform", `"${text}" is not a platform`, {
    hint: "use linux, alpine, macos or windows, or a full name such as manylinux_2_28_aarch64, macos_13_0_x86_64 or windows_arm64",
  });
}

/** The name that PDM writes in a lockfile target. */
export function formatPlatform({ os, version, arch }: Platform): string {
  let spelling = arch === "i686" ? "x86" : arch;
  if (arch === "aarch64" && (os === "macos" || os === "windows")) spelling = "arm64";
  if (arch === "x86_64" && os === "windows") spelling = "amd64";
  return [os, ...(version ?? []), spelling].join("_");
}

/** The platform tags that run there, best first. */
export function platformTags({ os, version, arch }: Platform): string[] {
  // A 32-bit ARM Python on a 64-bit kernel calls its machine armv8l, and runs what was built for armv7l.
  return (arch === "armv8l" ? [arch, "armv7l"] : [arch]).flatMap((each) =>
    tagsOfArch({ os, version, arch: each }),
  );
}

function tagsOfArch({ os, version, arch }: Platform): string[] {
  const [major, minor] = version ?? [0, 0];
  switch (os) {
    case "windows":
      return [{ x86_64: "win_amd64", aarch64: "win_arm64" }[arch] ?? "win32"];
    case "manylinux": {
      const oldest = arch === "x86_64" || arch === "i686" ? 5 : 17;
      const tags = countDown(minor, oldest).flatMap((glibc) =>
        [`manylinux_${major}_${glibc}`, OLD_MANYLINUX[glibc] ?? []].flat(),
      );
      return ["linux", ...tags].map((tag) => `${tag}_${arch}`);
    }
    case "musllinux":
      return [`linux_${arch}`, ...countDown(minor, 0).map((musl) => `musllinux_${major}_${musl}_${arch}`)];
    case "macos": {
      const formats =
        arch === "aarch64"
          ? ["arm64", "universal2"]
          : [arch, "intel", "fat64", "fat3", "universal2", "universal"];
      const oldFormats = arch === "aarch64" ? ["universal2"] : formats;
      return [
        ...countDown(major, 11).flatMap((release) =>
          formats.map((format) => `macosx_${release}_0_${format}`),
        ),
        ...countDown(major > 10 ? 16 : minor, 4).flatMap((release) =>
          oldFormats.map((format) => `macosx_10_${release}_${format}`),
        ),
      ];
    }
    default:
      return [`${os}_${arch}`];
  }
}

/** The marker values that follow from the platform. */
export function platformMarkers({ os, arch }: Platform): Partial<MarkerEnvironment> {
  if (os === "windows") {
    const platform_machine = { x86_64: "AMD64", aarch64: "ARM64" }[arch] ?? "x86";
    return { os_name: "nt", sys_platform: "win32", platform_system: "Windows", platform_machine };
  }
  if (os === "macos") {
    const platform_machine = arch === "aarch64" ? "arm64" : arch;
    return { os_name: "posix", sys_platform: "darwin", platform_system: "Darwin", platform_machine };
  }
  if (!os.endsWith("linux")) return { os_name: "posix" };
  return { os_name: "posix", sys_platform: "linux", platform_system: "Linux", platform_machine: arch };
}

export function countDown(from: number, to: number): number[] {
  return Array.from({ length: Math.max(0, from - to + 1) }, (_, i) => from - i);
}
