/** Three indexes laid out like PyTorch's and PyPI, and a project with a group for each kind of build. */
import { startIndex } from "./index-server.js";
import { createSandbox, pyproject } from "./sandbox.js";

export const LINUX = ["py3-none-manylinux_2_17_x86_64", "py3-none-manylinux_2_17_aarch64"];
export const MAC = ["py3-none-macosx_11_0_arm64"];
export const WINDOWS = ["py3-none-win_amd64"];

const torch = (version, tags, from, ...requires) => ({
  name: "torch",
  version,
  tags,
  requires,
  files: { "torch/__init__.py": `origin = "${from}"` },
});

export async function startTorchIndexes() {
  const [pypi, cpu, cuda] = await Promise.all([
    startIndex([
      torch("2.0", [...LINUX, ...MAC, ...WINDOWS], "pypi", "numpy"),
      { name: "numpy", version: "1.0" },
      { name: "numpy", version: "2.0" },
      { name: "kernels", version: "1.0" },
      { name: "models", version: "1.0", requires: ["torch"] },
      { name: "other", version: "1.0" },
    ]),
    startIndex([
      torch("2.0+cpu", [...LINUX, ...WINDOWS], "cpu", "numpy"),
      torch("2.0", MAC, "cpu", "numpy"),
      { name: "numpy", version: "9.0" },
    ]),
    startIndex([torch("2.0+cu121", [...LINUX, ...WINDOWS], "cuda", "numpy<2", "kernels")]),
  ]);

  const project = ({ dependencies = [], table = "project.optional-dependencies", rest = "" } = {}) =>
    createSandbox({
      index: pypi,
      files: {
        "pyproject.toml": pyproject(
          { dependencies },
          `[${table}]
cpu = ["torch"]
cuda = ["torch"]

[[tool.pdm.source]]
name = "pt-cpu"
url = "${cpu.url}"

[[tool.pdm.source]]
name = "pt-cuda"
url = "${cuda.url}"

[tool.pdm.resolution]
conflicts = [["cpu", "cuda"]]
sources = { torch = [{ source = "pt-cpu", group = "cpu" }, { source = "pt-cuda", group = "cuda", marker = "sys_platform == 'linux'" }] }
${rest}`,
        ),
      },
    });
  return { pypi, cpu, cuda, project };
}
