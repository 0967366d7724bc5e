// Package engine decides when commands are sent, and times them. It owns the sockets.
//
// A run is shared among workers. A worker is one thread with its own clients, buffers and histograms.
// A client is what the user calls a connection: one stream of operations, with a conn to each node.
//
// # The life of a command
//
//  1. workload.Source.Next draws an Op: a few numbers and no bytes. Key and value are derived from it on demand,
//     so it can be sent again after a redirect.
//  2. worker.issue (client.go) draws a batch into the client's queue for each node.
//  3. worker.encode (conn.go) has the codec append the batch to a buffer, and reads the clock once. The write follows.
//  4. When the socket is readable, worker.run (loop.go) makes one read and reads the clock once. The codec decodes
//     whatever arrived, and skips values without keeping them.
//  5. worker.settle enters the finished commands in the histogram of their operation.
//  6. Each interval, the worker swaps its stats for empty ones. The collector sums those of all workers, off their threads.
//
// Nothing on this path allocates or takes a lock. Tests check the first for the generator, the codecs and the engine.
// Replay is the exception to the second: to keep the recorded order, its source takes a lock for each batch.
// The states of a warm-up or measurement are in phase.go.
//
// A batch that is alone in its queue has one record of its times, and is counted in one step for each operation and
// status (batch.go). On plain sockets the tail of a large value is written from where it lies (loans.go).
//
// # Event loops
//
// On Linux a worker is one epoll loop with raw system calls. A goroutine for each connection costs about a third more
// at depth 1, and io_uring gains nothing because the time is in the kernel's TCP path. A timerfd wakes the loop for
// a schedule or an emulated RTT, since epoll's own timeout counts whole milliseconds. TLS runs on the loop too, after
// a handshake off it. Other systems, and --portable, use net.Conn under the same state machine. Both read while they
// write, so a batch that is larger than the socket buffers cannot deadlock.
//
// A worker has these parts: issuer draws and routes, outbox holds bytes until they are written, resender keeps what
// must be sent again, recorder counts, lagMeter measures the worker's own delay, and dialer connects off the loop.
package engine
