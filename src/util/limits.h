/* The limits that more than one layer enforces. doc/guarantees.md lists them all. */
#pragma once

#define NAME_BYTES_MAX 255
#define LABEL_BYTES_MAX 255
#define VERTICES_MAX 0x7fffffffU
#define SNAPSHOTS_MAX 0x7fffffffU
#define STEP_SNAPSHOTS_MAX 1000000U /* made by one event log */
