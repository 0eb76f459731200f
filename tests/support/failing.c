/* Preloaded into the scheduler, this notes its calls on the files under $FAIL_UNDER in the file
 * $FAIL_FILES.trace, and fails the one that $FAIL_FILES.plan names:
 *
 *     SERIAL ERRNO NTH CALL PATTERN
 *
 * NTH counts from 1 and starts afresh with each SERIAL; 0 is every time. While $FAIL_FILES.carrier
 * exists, each terminal has modem signals, and a carrier if that file is not empty. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;

/* Our own files are reached by raw system calls, which do not come back here. */
static int open_own(const char *suffix, int flags)
{
	char path[PATH_MAX];
	const char *files = getenv("FAIL_FILES");
	snprintf(path, sizeof path, "%s.%s", files ? files : "/nonexistent", suffix);
	return (int)syscall(SYS_openat, AT_FDCWD, path, flags | O_CLOEXEC, 0666);
}

static long read_own(const char *suffix, char *text, size_t size)
{
	int file = open_own(suffix, O_RDONLY);
	long length = file < 0 ? -1 : syscall(SYS_read, file, text, size - 1);
	if (file >= 0)
		close(file);
	text[length > 0 ? length : 0] = '\0';
	return length;
}

static int planned_error(const char *call, const char *name)
{
	static int last_serial, count;
	char plan[512], wanted[32], pattern[256];
	int serial, error, nth;
	read_own("plan", plan, sizeof plan);
	if (sscanf(plan, "%d %d %d %31s %255s", &serial, &error, &nth, wanted, pattern) != 5)
		return 0;
	if (serial != last_serial)
		count = 0;
	last_serial = serial;
	if (strcmp(call, wanted) != 0 || fnmatch(pattern, name, 0) != 0)
		return 0;
	count++;
	return nth == 0 || nth == count ? error : 0;
}

/* `path` may be empty, or relative to the directory `file`. Sets errno if the call is to fail. */
static int fails(const char *call, int file, const char *path)
{
	char full[2 * PATH_MAX] = "", link[64];
	const char *under = getenv("FAIL_UNDER");
	int saved = errno;
	if (!under || !path)
		return 0;
	if (path[0] != '/') {
		snprintf(link, sizeof link, "/proc/self/fd/%d", file);
		if (readlink(link, full, PATH_MAX) > 0 && path[0])
			strcat(full, "/");
	}
	strncat(full, path, PATH_MAX - 2);
	errno = saved;
	if (strncmp(full, under, strlen(under)) != 0)
		return 0;
	const char *name = full + strlen(under) + (full[strlen(under)] == '/');
	if (!name[0])
		name = ".";
	pthread_mutex_lock(&turn);
	int error = planned_error(call, name);
	char line[3 * PATH_MAX];
	int length = snprintf(line, sizeof line, "%s %s %s\n", call, name, error ? "failed" : "ok");
	int trace = open_own("trace", O_WRONLY | O_APPEND | O_CREAT);
	syscall(SYS_write, trace, line, length);
	close(trace);
	pthread_mutex_unlock(&turn);
	errno = error ? error : saved;
	return error != 0;
}

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define WRAP(type, name, call, file, path, parameters, arguments) \
	type name parameters { return fails(call, file, path) ? -1 : REAL(name) arguments; }

WRAP(ssize_t, read, "read", f, "", (int f, void *b, size_t n), (f, b, n))
WRAP(ssize_t, pread64, "read", f, "", (int f, void *b, size_t n, off64_t o), (f, b, n, o))
WRAP(ssize_t, write, "write", f, "", (int f, const void *b, size_t n), (f, b, n))
WRAP(ssize_t, pwrite64, "write", f, "", (int f, const void *b, size_t n, off64_t o), (f, b, n, o))
WRAP(ssize_t, sendfile, "read", f, "", (int t, int f, off_t *o, size_t n), (t, f, o, n))
WRAP(ssize_t, splice, "write", t, "",
     (int f, off64_t *a, int t, off64_t *b, size_t n, unsigned g), (f, a, t, b, n, g))
WRAP(int, fsync, "sync", f, "", (int f), (f))
WRAP(int, fdatasync, "sync", f, "", (int f), (f))
WRAP(int, syncfs, "sync", f, "", (int f), (f))
WRAP(int, ftruncate64, "truncate", f, "", (int f, off64_t n), (f, n))
WRAP(int, rename, "rename", AT_FDCWD, a, (const char *a, const char *b), (a, b))
WRAP(int, unlink, "unlink", AT_FDCWD, p, (const char *p), (p))
WRAP(int, statvfs, "measure", AT_FDCWD, p, (const char *p, struct statvfs *s), (p, s))
WRAP(int, fstatat, "stat", f, p, (int f, const char *p, struct stat *s, int g), (f, p, s, g))
WRAP(int, statx, "stat", f, p,
     (int f, const char *p, int g, unsigned m, struct statx *s), (f, p, g, m, s))

int openat(int directory, const char *path, int flags, ...)
{
	va_list rest;
	va_start(rest, flags);
	mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
	va_end(rest);
	return fails("open", directory, path) ? -1 : REAL(openat)(directory, path, flags, mode);
}

int open64(const char *path, int flags, ...)
{
	va_list rest;
	va_start(rest, flags);
	mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
	va_end(rest);
	return openat(AT_FDCWD, path, flags, mode);
}

int ioctl(int file, unsigned long request, ...)
{
	char carrier[8];
	va_list rest;
	va_start(rest, request);
	int *argument = va_arg(rest, int *);
	va_end(rest);
	long length = request == TIOCMGET ? read_own("carrier", carrier, sizeof carrier) : -1;
	if (length < 0)
		return REAL(ioctl)(file, request, argument);
	*argument = length > 0 ? TIOCM_CD : 0;
	return 0;
}
