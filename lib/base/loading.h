/* What has to happen before main. As it is loaded, OpenBLAS starts a thread with a 128 MiB buffer
 * for each core, and OpenMP may bind the process to one core. So the libraries are shown one core
 * and no binding. Linking this file is enough for that. */
#ifndef NFF_BASE_LOADING_H
#define NFF_BASE_LOADING_H

/* Call once the libraries have started. */
void nff_restore_cores(void);

#endif
