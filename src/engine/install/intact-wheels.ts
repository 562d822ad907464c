/** Lets other threads check the store's files for edits while this one works out where the files go. */
import type { Prepared } from "../../installer/prepare.js";
import { startEditCheck } from "../../store/edit-check.js";
import type { ThreadPool } from "../../support/thread-pool.js";

export interface IntactWheelsOptions {
  readonly threads: ThreadPool | undefined;
  /** Prepares wheels again, with the check. */
  repair(edited: readonly Prepared[]): Promise<Prepared[]>;
  /** It must wait for `confirm` before it changes anything. That throws if a wheel was edited. */
  install(wheels: readonly Prepared[], confirm?: () => Promise<void>): Promise<void>;
}

/** If a wheel turns out to be edited, it is repaired and the installation starts again. Returns what was installed. */
export async function installIntactWheels(
  wheels: readonly Prepared[],
  { threads, repair, install }: IntactWheelsOptions,
): Promise<readonly Prepared[]> {
  const unchecked = wheels.filter(({ isUnchecked }) => isUnchecked).map(({ wheel }) => wheel);
  const findEdited = startEditCheck(unchecked, threads);
  try {
    await install(wheels, async () => {
      if ((await findEdited()).length > 0) throw new Error("a wheel in the store was edited");
    });
    return wheels;
  } catch (error) {
    // An edit may also have caused an error before the check ended.
    const found = await findEdited();
    const edited = wheels.filter(({ wheel }) => found.includes(wheel));
    if (edited.length === 0) throw error;
    const repaired = await repair(edited);
    const intact = wheels.map((each) => repaired[edited.indexOf(each)] ?? each);
    await install(intact);
    return intact;
  }
}
