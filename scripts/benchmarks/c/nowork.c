/* A server that is never the limit. It takes each '*' for a RESP command and answers it with a
 * 32-byte string. It spins, so that no client pays for waking it. To a '#' it says how many
 * commands it has answered.
 *
 * nowork PORT
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#define REPLY "$32\r\n0123456789abcdef0123456789abcdef\r\n"
enum { REPLY_BYTES = sizeof REPLY - 1, READ_BYTES = 1 << 15, MAX_EVENTS = 128 };

static char replies[READ_BYTES][REPLY_BYTES];
static long answered;

static void watch(int poller, int socket) {
  struct epoll_event readable = {.events = EPOLLIN, .data.fd = socket};
  if (epoll_ctl(poller, EPOLL_CTL_ADD, socket, &readable)) err(1, "watch a socket");
}

/* serve returns false when the connection is over. */
static int serve(int socket) {
  static char requests[READ_BYTES];
  ssize_t length = recv(socket, requests, sizeof requests, 0);
  if (length <= 0) return 0;
  if (requests[0] == '#') return dprintf(socket, "%ld\n", answered) < 0;
  unsigned short commands = 0; /* narrow, so that the compiler counts many bytes at a time */
  for (ssize_t i = 0; i < length; i++) commands += requests[i] == '*';
  answered += commands;
  return send(socket, replies, (size_t)commands * REPLY_BYTES, 0) >= 0;
}

int main(int argc, char **argv) {
  if (argc != 2) errx(2, "usage: nowork PORT");
  signal(SIGPIPE, SIG_IGN);
  for (int i = 0; i < READ_BYTES; i++) memcpy(replies[i], REPLY, REPLY_BYTES);

  struct sockaddr_in address = {.sin_family = AF_INET, .sin_port = htons(atoi(argv[1]))};
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  int listener = socket(AF_INET, SOCK_STREAM, 0), poller = epoll_create1(0);
  /* Accepted sockets inherit TCP_NODELAY. */
  if (setsockopt(listener, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) ||
      bind(listener, (struct sockaddr *)&address, sizeof address) || listen(listener, SOMAXCONN))
    err(1, "listen");
  watch(poller, listener);

  for (;;) {
    struct epoll_event events[MAX_EVENTS];
    int ready = epoll_wait(poller, events, MAX_EVENTS, 0);
    for (int i = 0; i < ready; i++) {
      int socket = events[i].data.fd;
      if (socket == listener)
        watch(poller, accept(listener, NULL, NULL));
      else if (!serve(socket))
        close(socket);
    }
  }
}
