/** Opens the services when they are first needed, and closes them afterwards. */
import { lazy } from "../../support/async.js";
import type { Context } from "../context.js";
import type { GetServices, ServiceOptions } from "../service-types.js";

/** Lends `work` the services, and ends their requests, threads and temporary files afterwards. */
export async function withServices<T>(
  context: Context,
  options: ServiceOptions,
  work: (services: GetServices) => Promise<T>,
): Promise<T> {
  const { get, close } = lazyServices(context, options);
  try {
    return await work(get);
  } finally {
    await close();
  }
}

/** Serves a caller that replaces its services while it works, and so must close them itself. */
export function lazyServices(
  context: Context,
  options: ServiceOptions,
): { readonly get: GetServices; readonly close: () => Promise<void> } {
  let isOpen = false;
  const get = lazy(async () => {
    const services = (await import("./create-services.js")).openServices(context, options);
    isOpen = true;
    return services;
  });
  const close = async (): Promise<void> => {
    if (!isOpen) return;
    const { http, store } = await get();
    http.close();
    await store.close();
  };
  return { get, close };
}
