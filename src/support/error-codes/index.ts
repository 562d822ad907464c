/**
 * Gathers every error code. The codes are public, so none is ever renamed or removed. The program
 * imports only the type; the tables are the source of the manual's page of errors.
 */

import { ENVIRONMENTS_ERRORS } from "./environments.js";
import { GENERAL_ERRORS } from "./general.js";
import { INSTALLING_ERRORS } from "./installing.js";
import { LOCKING_ERRORS } from "./locking.js";
import { NETWORK_ERRORS } from "./network.js";
import { PROJECT_ERRORS } from "./project.js";
import { PUBLISHING_ERRORS } from "./publishing.js";
import { RUNNING_ERRORS } from "./running.js";
import { SETUP_ERRORS } from "./setup.js";

export const ERROR_AREAS = {
  "The project and its files": PROJECT_ERRORS,
  "New and imported projects": SETUP_ERRORS,
  "Resolving and lockfiles": LOCKING_ERRORS,
  "Indexes, downloads and version control": NETWORK_ERRORS,
  "Pythons and virtual environments": ENVIRONMENTS_ERRORS,
  "Building and installing": INSTALLING_ERRORS,
  "Tasks and scripts": RUNNING_ERRORS,
  "Exporting and publishing": PUBLISHING_ERRORS,
  "Any command": GENERAL_ERRORS,
} as const;

type Area = keyof typeof ERROR_AREAS;

export type ErrorCode = { [A in Area]: keyof (typeof ERROR_AREAS)[A] }[Area];
