import { lazy } from "../../support/async.js";
import type { Context } from "../context.js";
import type { GetServices, ServiceOptions } from "../service-types.js";

/** Lends `work` the services, and ends their requests, threads and temporary files afterwards. */
export async function withServices<T>(
  context: Context,
  options: ServiceOptions,
  work: (services: GetServices) => Promise<T>,
): Promise<T> {
  let isOpen = false;
  const get = lazy(async () => {
    const services = (await import("./create-services.js")).openServices(context, options);
    isOpen = true;
    return services;
  });
  try {
    return await work(get);
  } finally {
    if (isOpen) {
      const { http, store } = await get();
      http.close();
      await store.close();
    }
  }
}
