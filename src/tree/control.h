/* The commands that the file `control` takes. */
#pragma once

#include "tree/tree.h"

/* Runs one line, without its newline. A blank line or a comment does nothing. */
int control_run(struct task *task, struct tree *tree, struct name line);

/* What reading `control` gives: comments, so that writing it back does no harm. */
void control_describe(struct text *out);

/* As graph_forget(), and lets go of the results that would keep the disk space. */
int tree_forget(struct task *task, struct tree *tree, snapshot_id first_kept);
