/*
 * Keeps threads and their arrays on the NUMA node of the pool's device, as XPGraph does: persistent
 * memory loses much more than DRAM when it is reached from another socket.
 *
 * Only a DAX device counts. Any other is read through the page cache, where the device's node does
 * not matter, and to leave the other sockets idle would be a loss.
 */
#pragma once

#include <stdbool.h>
#include <sys/types.h>

/*
 * Binds the calling thread, and so all that it starts. Does nothing on a machine of one node, in a
 * build without libnuma, or where the node is unknown. The pool need not exist yet.
 */
void placement_follow(const char *pool_path);

/* The node of a DAX block device according to the tree at `sysfs`, or -1. */
int placement_node(const char *sysfs, dev_t device);

/*
 * Narrows the calling thread to its processors on `node`, and prefers that node's memory. The user
 * comes first: if the thread has a memory policy, or no processor there, this returns false.
 */
bool placement_bind(int node);
