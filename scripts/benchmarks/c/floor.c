/* The system calls of a closed-loop client on plain epoll: one send and one receive a batch, and nothing else.
 * Each connection repeats one batch of GETs that was encoded beforehand, and a batch is answered
 * when enough bytes have come back. Every key must hold 32 bytes.
 *
 * floor PORT CONNECTIONS DEPTH SECONDS KEY-FORMAT KEYS
 */
#include <err.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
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

int main(int argc, char **argv) {
  if (argc != 7) errx(2, "usage: floor PORT CONNECTIONS DEPTH SECONDS KEY-FORMAT KEYS");
  int count = atoi(argv[2]), depth = atoi(argv[3]), poller = epoll_create1(0);
  struct peer *peers = calloc(count, sizeof *peers);
  for (int i = 0; i < count; i++) {
    encode_batch(&peers[i], depth, argv[5], atoi(argv[6]));
    dial(&peers[i], atoi(argv[1]), poller);
    ask(&peers[i], depth);
  }
  /* The signal ends the program, so that the loop need not read a clock. The server does the counting. */
  alarm(atoi(argv[4]));
  for (;;) {
    static char replies[1 << 17];
    struct epoll_event events[MAX_EVENTS];
    int ready = epoll_wait(poller, events, MAX_EVENTS, -1);
    for (int i = 0; i < ready; i++) {
      struct peer *peer = events[i].data.ptr;
      ssize_t received = recv(peer->socket, replies, sizeof replies, 0);
      if (received <= 0) errx(1, "the server hung up");
      peer->awaited -= received;
      if (peer->awaited == 0) ask(peer, depth);
    }
  }
}
