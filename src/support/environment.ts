/** Reads environment variables, and finds the user's directories and the programs on `PATH`. */
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { statIfExists } from "./files.js";

/** Environment variables. They are passed down as a value, so that one process can serve many projects. */
export type Variables = Readonly<Record<string, string | undefined>>;

export const IS_WINDOWS: boolean = process.platform === "win32";

/** Whether a variable is set to anything but a way of saying no. */
export function isEnabled(value: string | undefined): boolean {
  return !!value && !["0", "false", "no", "off"].includes(value.toLowerCase());
}

export function homeFolder(env: Variables): string {
  return (IS_WINDOWS ? env.USERPROFILE : env.HOME) || homedir();
}

export function expandHome(path: string, env: Variables): string {
  return /^~($|[/\\])/.test(path) ? join(homeFolder(env), path.slice(1)) : path;
}

/** Replaces each `${NAME}`; an unset variable is empty. */
export function expandVariables(text: string, env: Variables, encode = (value: string) => value): string {
  return text.replace(/\$\{([^}]+)\}/g, (_, name: string) => encode(env[name] ?? ""));
}

/** Where an application keeps a user's files of one kind, by the conventions that PDM follows. */
export function userFolder(kind: "config" | "cache" | "data", application: string, env: Variables): string {
  const home = homeFolder(env);
  if (IS_WINDOWS) {
    const base = join(env.LOCALAPPDATA ?? join(home, "AppData", "Local"), application, application);
    return kind === "cache" ? join(base, "Cache") : base;
  }
  const xdg = env[`XDG_${kind.toUpperCase()}_HOME`];
  if (xdg) return join(xdg, application);
  if (process.platform === "darwin") {
    return join(home, "Library", kind === "cache" ? "Caches" : "Application Support", application);
  }
  return join(home, { config: ".config", cache: ".cache", data: ".local/share" }[kind], application);
}

/** Windows spells it `Path`, and a copy of the environment is case-sensitive. */
function pathKey(env: Variables): string {
  return (IS_WINDOWS && Object.keys(env).find((key) => key.toUpperCase() === "PATH")) || "PATH";
}

export function searchPath(env: Variables): string[] {
  return (env[pathKey(env)] ?? "").split(delimiter).filter(Boolean);
}

export function prependToPath(env: Variables, ...folders: string[]): Variables {
  return { ...env, [pathKey(env)]: [...folders, ...searchPath(env)].join(delimiter) };
}

/** Leaves out the variables that point git at the user's own repository when tpdm runs inside one of its hooks. */
export function withoutGitPointers(env: Variables): Variables {
  const pointer = /^GIT_((COMMON_)?DIR|WORK_TREE|INDEX_FILE|OBJECT_DIRECTORY|QUARANTINE_PATH)$/;
  return Object.fromEntries(Object.entries(env).filter(([name]) => !pointer.test(name)));
}

/** The program that a shell would start for `name`. */
export function findProgram(name: string, env: Variables, cwd = "."): string | undefined {
  const endings = IS_WINDOWS ? (env.PATHEXT ?? ".COM;.EXE;.BAT;.CMD").toLowerCase().split(";") : [""];
  if (IS_WINDOWS && endings.some((ending) => name.toLowerCase().endsWith(ending))) endings.unshift("");
  const hasFolder = name.includes("/") || (IS_WINDOWS && name.includes("\\"));
  for (const folder of hasFolder ? [""] : searchPath(env)) {
    for (const ending of endings) {
      const path = resolve(cwd, folder, name + ending);
      const stats = statIfExists(path);
      if (stats?.isFile() && (IS_WINDOWS || stats.mode & 0o111)) return path;
    }
  }
  return undefined;
}
