/* The system calls of a closed-loop client on plain epoll: one send and one receive a batch, and nothing else.
 * Each connection repeats one batch of GETs that was encoded beforehand, and a batch is answered
 * when enough bytes have come back. Every key must hold 32 bytes.
 * With a RATE of commands a second it is an open-loop client: it sleeps on a timer until a batch is due,
 * and sends that on the connection that was answered last.
 *
 * floor PORT CONNECTIONS DEPTH SECONDS KEY-FORMAT KEYS [RATE]
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>

enum { REPLY_BYTES = sizeof "$32\r\n\r\n" - 1 + 32, MAX_EVENTS = 128 };

struct peer {
  int socket;
  char *batch;
  size_t batch_bytes;
  ssize_t awaited;
};

static void encode_batch(struct peer *peer, int depth, const char *key_format, int keys) {
  FILE *batch = open_memstream(&peer->batch, &peer->batch_bytes);
  while (depth-- > 0) {
    char key[256];
    int length = snprintf(key, sizeof key, key_format, rand() % keys);
    fprintf(batch, "*2\r\n$3\r\nGET\r\n$%d\r\n%s\r\n", length, key);
  }
  fclose(batch);
}

static void dial(struct peer *peer, int port, int poller) {
  struct sockaddr_in server = {.sin_family = AF_INET, .sin_port = htons(port)};
  server.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  struct epoll_event readable = {.events = EPOLLIN, .data.ptr = peer};
  peer->socket = socket(AF_INET, SOCK_STREAM, 0);
  if (connect(peer->socket, (struct sockaddr *)&server, sizeof server) ||
      setsockopt(peer->socket, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int)) ||
      epoll_ctl(poller, EPOLL_CTL_ADD, peer->socket, &readable))
    err(1, "connect");
}

static void ask(struct peer *peer, int depth) {
  peer->awaited = (ssize_t)depth * REPLY_BYTES;
  if (send(peer->socket, peer->batch, peer->batch_bytes, 0) != (ssize_t)peer->batch_bytes) err(1, "send");
}

/* Reports whether the read completed the peer's batch. */
static int answered(struct peer *peer) {
  static char replies[1 << 17];
  ssize_t received = recv(peer->socket, replies, sizeof replies, 0);
  if (received <= 0) errx(1, "the server hung up");
  return (peer->awaited -= received) == 0;
}

static void flat_out(struct peer *peers, int count, int depth, int poller) {
  for (int i = 0; i < count; i++) ask(&peers[i], depth);
  for (;;) {
    struct epoll_event events[MAX_EVENTS];
    int ready = epoll_wait(poller, events, MAX_EVENTS, -1);
    for (int i = 0; i < ready; i++)
      if (answered(events[i].data.ptr)) ask(events[i].data.ptr, depth);
  }
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static void on_schedule(struct peer *peers, int count, int depth, int poller, double rate) {
  struct peer **rested = calloc(count, sizeof *rested);
  for (int i = 0; i < count; i++) rested[i] = &peers[i];
  int timer = timerfd_create(CLOCK_MONOTONIC, 0);
  epoll_ctl(poller, EPOLL_CTL_ADD, timer, &(struct epoll_event){.events = EPOLLIN | EPOLLET});
  double start = seconds();
  for (long sent = 0, awaited = -1;;) {
    long wanted = 1 + (seconds() - start) * rate / depth;
    for (; sent < wanted && count > 0; sent++) ask(rested[--count], depth);
    if (count > 0 && awaited != sent) {
      double next = start + (awaited = sent) * depth / rate + 1e-8;
      struct itimerspec alarm = {.it_value = {.tv_sec = next, .tv_nsec = (next - (time_t)next) * 1e9}};
      timerfd_settime(timer, TFD_TIMER_ABSTIME, &alarm, NULL);
    }
    struct epoll_event events[MAX_EVENTS];
    int ready = epoll_wait(poller, events, MAX_EVENTS, -1);
    for (int i = 0; i < ready; i++) {
      struct peer *peer = events[i].data.ptr;
      if (peer != NULL && answered(peer)) rested[count++] = peer;
    }
  }
}

int main(int argc, char **argv) {
  if (argc != 7 && argc != 8) errx(2, "usage: floor PORT CONNECTIONS DEPTH SECONDS KEY-FORMAT KEYS [RATE]");
  int count = atoi(argv[2]), depth = atoi(argv[3]), poller = epoll_create1(0);
  struct peer *peers = calloc(count, sizeof *peers);
  for (int i = 0; i < count; i++) {
    encode_batch(&peers[i], depth, argv[5], atoi(argv[6]));
    dial(&peers[i], atoi(argv[1]), poller);
  }
  /* The signal ends the program, so that a closed loop need not read a clock. The server does the counting. */
  alarm(atoi(argv[4]));
  if (argc == 8) on_schedule(peers, count, depth, poller, atof(argv[7]));
  flat_out(peers, count, depth, poller);
}
