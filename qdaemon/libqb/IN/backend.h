/* libqb: what a backend may ask about its job, and report on it. Link with -lqb.
 *
 * Outside a job the get_ functions give defaults and the others return -1.
 */

#ifndef IN_BACKEND_H
#define IN_BACKEND_H

#include <IN/standard.h>

#ifdef __cplusplus
extern "C" {
#endif

/* From get_header and get_trailer. */
#define NEVER 0
#define ALWAYS 1
#define GROUP 2

/* For log_status. */
#define RUNNING 1
#define WAITING 2

/* For sysnot. DOWRITE sends mail too if the user is logged out. */
#define DOMAIL 0
#define DOWRITE 1

int log_init(void);

int get_copies(void);
int get_job_number(void);
int get_mail_only(void);
int get_align(void);
int get_was_idle(void);
unsigned get_header(void);
unsigned get_trailer(void);
/* The blank pages to send after this job; 0 while others wait. */
unsigned get_feed(void);

/* These strings must not be changed or freed. */
char *get_cmd_line(void);
char *get_device_name(void);
char *get_from(void);
char *get_qdate(void);
char *get_queue_name(void);
char *get_title(void);
char *get_to(void);

/* Each gives the total so far. */
int log_pages(int pages);
int log_percent(int percent);
int log_progress(int pages, int percent);
int log_charge(int pages);
int log_status(int status);

/* Write a burst page without a form feed, and return its number of lines.
 * NULL stands for putchar, and 0 for 80 columns. */
int put_header(int (*put)(int), int width);
int put_trailer(int (*put)(int), int width);

/* The user is the submitter, or one of this host; host may be NULL. */
int sysnot(const char *user, const char *host, const char *message, unsigned preference);

#ifdef __cplusplus
}
#endif

#endif
