/* The five single-source path queries. */
#pragma once

#include "engine/result.h"

int run_paths(struct task *task, struct result *result);
