/** Defines the services that a command can open: the HTTP client, the cache, the finder and the builder. */
import type { Builder } from "../build/builder.js";
import type { HttpClient } from "../http/client.js";
import type { ConfigSettings } from "../project/build-settings.js";
import type { Interpreter } from "../python/interpreter.js";
import type { ResolverTools } from "../resolver/request.js";
import type { Finder } from "../sources/finder.js";
import type { MetadataReader } from "../sources/metadata-reader.js";
import type { WheelProvider } from "../sources/wheel-provider.js";
import type { Store } from "../store/store.js";
import type { BuildRules } from "./build-rules.js";

/** What reaches the network, the cache and build backends. One set serves a whole command. */
export interface Services {
  readonly http: HttpClient;
  readonly store: Store;
  readonly finder: Finder;
  readonly metadata: MetadataReader;
  readonly wheels: WheelProvider;
  readonly builds: BuildRules;
  readonly onFirstChoice?: ResolverTools["onFirstChoice"];
  builder(): Promise<Builder>;
}

export interface ServiceOptions {
  /** Builds in the project's own environment. */
  readonly noIsolation?: boolean | undefined;
  readonly configSettings?: ConfigSettings | undefined;
  /** The one to build with, if not the project's. */
  readonly interpreter?: Interpreter | undefined;
  /** Asks the sources even about pages that are still fresh in the cache. */
  readonly revalidate?: boolean | undefined;
  /** Directories or pages of files to use beside the project's sources. */
  readonly findLinks?: readonly string[] | undefined;
  /** Leaves out the project's sources. */
  readonly noIndex?: boolean | undefined;
}

/** Opens the services on first use, so that a command with nothing to fetch never loads them. */
export type GetServices = () => Promise<Services>;
