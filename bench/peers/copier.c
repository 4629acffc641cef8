/* The floor: a server on loopback that only copies bytes, with one epoll_wait, one recv and one send for each read.
 *
 *   copier echo         sends back what it reads, and sleeps in between
 *   copier spin         the same, but never sleeps
 *   copier relay PORT   copies both ways between each client and a connection of its own to that port
 */
#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

static int poller;
static char buffer[64 * 1024];

static int checked(int result, const char *what) {
    if (result < 0) {
        perror(what);
        exit(1);
    }
    return result;
}

static struct sockaddr_in loopback(int port) {
    return (struct sockaddr_in){AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {0}};
}

static void join(int from, int to) {
    int on = 1;
    struct epoll_event event = {EPOLLIN, {.u64 = (uint64_t)to << 32 | from}};
    setsockopt(from, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    checked(epoll_ctl(poller, EPOLL_CTL_ADD, from, &event), "epoll_ctl");
}

static void admit(int listener, int venue_port) {
    int client = checked(accept(listener, NULL, NULL), "accept"), other = client;
    if (venue_port) {
        struct sockaddr_in venue = loopback(venue_port);
        other = checked(socket(AF_INET, SOCK_STREAM, 0), "socket");
        checked(connect(other, (struct sockaddr *)&venue, sizeof venue), "connect");
        join(other, client);
    }
    join(client, other);
}

/* The send blocks until all is taken, which is safe as every peer of the benchmark reads. */
static void copy(int from, int to) {
    ssize_t size = recv(from, buffer, sizeof buffer, 0);
    if (size <= 0 || send(to, buffer, size, MSG_NOSIGNAL) != size) {
        close(from);
        if (to != from)
            close(to);
    }
}

int main(int count, char **words) {
    struct sockaddr_in address = loopback(0);
    socklen_t size = sizeof address;
    int timeout_ms = count > 1 && !strcmp(words[1], "spin") ? 0 : -1, venue_port = count > 2 ? atoi(words[2]) : 0;
    int listener = checked(socket(AF_INET, SOCK_STREAM, 0), "socket");
    poller = checked(epoll_create1(0), "epoll_create1");
    checked(bind(listener, (struct sockaddr *)&address, size), "bind");
    checked(listen(listener, 1024), "listen");
    getsockname(listener, (struct sockaddr *)&address, &size);
    join(listener, listener);
    printf("ready copier=127.0.0.1:%d\n", ntohs(address.sin_port));
    fflush(stdout);
    for (;;) {
        struct epoll_event event;
        if (epoll_wait(poller, &event, 1, timeout_ms) < 1)
            continue;
        if ((int)event.data.u64 == listener)
            admit(listener, venue_port);
        else
            copy((int)event.data.u64, event.data.u64 >> 32);
    }
}
