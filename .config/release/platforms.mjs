// Lists the platforms that a release is built for.

/** `runtime` names Bun's build, in the npm package `@oven/bun-<runtime>`, and `tags` are the wheel's. */
export const PLATFORMS = [
  { name: "linux-x64", runtime: "linux-x64", tags: ["manylinux_2_17_x86_64", "manylinux2014_x86_64"] },
  {
    name: "linux-arm64",
    runtime: "linux-aarch64",
    tags: ["manylinux_2_17_aarch64", "manylinux2014_aarch64"],
  },
  { name: "linux-x64-musl", runtime: "linux-x64-musl", tags: ["musllinux_1_2_x86_64"] },
  { name: "linux-arm64-musl", runtime: "linux-aarch64-musl", tags: ["musllinux_1_2_aarch64"] },
  { name: "macos-x64", runtime: "darwin-x64", tags: ["macosx_13_0_x86_64"] },
  { name: "macos-arm64", runtime: "darwin-aarch64", tags: ["macosx_13_0_arm64"] },
  { name: "windows-x64", runtime: "windows-x64", tags: ["win_amd64"] },
].map((platform) => ({ ...platform, suffix: platform.name.startsWith("windows") ? ".exe" : "" }));

export function platformNamed(name) {
  const platform = PLATFORMS.find((each) => each.name === name);
  if (platform) return platform;
  const names = PLATFORMS.map((each) => each.name).join(", ");
  throw new Error(`there is no executable for ${name}; the platforms are ${names}`);
}

export function hostPlatform() {
  const system = { darwin: "macos", win32: "windows" }[process.platform] ?? process.platform;
  const isMusl = system === "linux" && !process.report.getReport().header.glibcVersionRuntime;
  return platformNamed(`${system}-${process.arch}${isMusl ? "-musl" : ""}`);
}
