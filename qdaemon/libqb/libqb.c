/* The facts of a job are in the environment, and reports go through the command qb. */

#define _POSIX_C_SOURCE 200809L

#include <IN/backend.h>

#include <errno.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

enum { NUMBER_SIZE = 16, LINE_SIZE = 4096, DEFAULT_WIDTH = 80 };

static char *fact(const char *variable)
{
    static char nothing[] = "";
    char *value = getenv(variable);
    return value ? value : nothing;
}

static int number(const char *variable)
{
    return (int)strtol(fact(variable), NULL, 10);
}

static unsigned burst(const char *variable)
{
    const char *value = fact(variable);
    if (strcmp(value, "always") == 0)
        return ALWAYS;
    return strcmp(value, "group") == 0 ? GROUP : NEVER;
}

int log_init(void) { return *fact("PIOJOBNUM") && *fact("SPOOLER_KEY") ? 0 : -1; }

int get_copies(void) { return number("PIOCOPIES") > 0 ? number("PIOCOPIES") : 1; }
int get_job_number(void) { return number("PIOJOBNUM"); }
int get_mail_only(void) { return number("PIOMAILONLY"); }
int get_align(void) { return number("PIOALIGN"); }
int get_was_idle(void) { return number("PIOWASIDLE"); }
unsigned get_header(void) { return burst("PIOHEADER"); }
unsigned get_trailer(void) { return burst("PIOTRAILER"); }
unsigned get_feed(void) { return (unsigned)number("PIOFEED"); }

char *get_cmd_line(void) { return fact("PIOCMDLINE"); }
char *get_device_name(void) { return fact("PIOQDNAME"); }
char *get_from(void) { return fact("PIOFROM"); }
char *get_qdate(void) { return fact("PIOQDATE"); }
char *get_queue_name(void) { return fact("PIOQNAME"); }
char *get_title(void) { return fact("PIOTITLE"); }
char *get_to(void) { return fact("PIOTO"); }

/* Runs qb with these words, of which the first is its name and the last is NULL. */
static int run_qb(const char *words[])
{
    char path[LINE_SIZE];
    pid_t child;
    int status;

    if (log_init() != 0)
        return -1;
    snprintf(path, sizeof path, "%s/qb", fact("LOCALPATH"));
    if (posix_spawn(&child, path, NULL, NULL, (char *const *)words, environ) != 0)
        return -1;
    while (waitpid(child, &status, 0) < 0) {
        /* A backend that ignores SIGCHLD has no status to collect. */
        if (errno != EINTR)
            return errno == ECHILD ? 0 : -1;
    }
    return WIFEXITED(status) && WEXITSTATUS(status) == 0 ? 0 : -1;
}

static const char *decimal(char text[NUMBER_SIZE], int count)
{
    snprintf(text, NUMBER_SIZE, "%d", count > 0 ? count : 0);
    return text;
}

static int report(const char *verb, int count)
{
    char text[NUMBER_SIZE];
    const char *words[] = {"qb", verb, decimal(text, count), NULL};
    return run_qb(words);
}

int log_pages(int pages) { return report("pages", pages); }
int log_percent(int percent) { return report("percent", percent); }
int log_charge(int pages) { return report("charge", pages); }

int log_progress(int pages, int percent)
{
    char first[NUMBER_SIZE], second[NUMBER_SIZE];
    const char *words[] = {"qb", "progress", decimal(first, pages), decimal(second, percent), NULL};
    return run_qb(words);
}

int log_status(int status)
{
    const char *words[] = {"qb", "status", status == WAITING ? "waiting" : "running", NULL};
    return run_qb(words);
}

int sysnot(const char *user, const char *host, const char *message, unsigned preference)
{
    char address[LINE_SIZE], own_host[256] = "";
    const char *by_mail[] = {"qb", "notify", "--mail", "--", address, message, NULL};
    const char *by_write[] = {"qb", "notify", "--", address, message, NULL};

    if (!user || !message)
        return -1;
    gethostname(own_host, sizeof own_host - 1);
    if (host && *host && strcmp(host, own_host) != 0 && !strchr(user, '@'))
        snprintf(address, sizeof address, "%s@%s", user, host);
    else
        snprintf(address, sizeof address, "%s", user);
    return run_qb(preference == DOMAIL ? by_mail : by_write);
}

static void put_rule(int (*put)(int), int width)
{
    for (int column = 0; column < width; column++)
        put('*');
    put('\n');
}

static int put_page(int (*put)(int), int width, const char *heading)
{
    const char *fields[][2] = {
        {heading, get_title()},
        {"SUBMITTED BY:", get_from()},
        {"DELIVER TO:", get_to()},
        {"TIME QUEUED:", get_qdate()},
        {"QUEUE:", get_queue_name()},
        {"JOB NUMBER:", fact("PIOJOBNUM")},
    };
    const int count = (int)(sizeof fields / sizeof fields[0]);
    char line[LINE_SIZE];

    put = put ? put : putchar;
    width = width > 0 ? width : DEFAULT_WIDTH;
    put_rule(put, width);
    for (int field = 0; field < count; field++) {
        snprintf(line, sizeof line, "%-20s%s", fields[field][0], fields[field][1]);
        for (int column = 0; column < width && line[column]; column++)
            put((unsigned char)line[column]);
        put('\n');
    }
    put_rule(put, width);
    return count + 2;
}

int put_header(int (*put)(int), int width) { return put_page(put, width, "TITLE:"); }
int put_trailer(int (*put)(int), int width) { return put_page(put, width, "END OF OUTPUT FOR:"); }
