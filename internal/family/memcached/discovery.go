package memcached

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pipegauge/pipegauge/internal/family"
)

// discoveryGap is the time between two readings of the list. The services' clients wait a minute, which is longer than most runs.
const discoveryGap = time.Second

// nodeList is an answer to "config get cluster".
type nodeList struct {
	version uint64 // rises with each change
	members []family.Member
}

// discovery asks a configuration endpoint, as of ElastiCache or Memorystore, for its nodes.
type discovery struct {
	client    Client // in the text protocol, whichever the nodes speak
	endpoints []string
	conn      *family.Conn // to whoever answered last
	list      nodeList
}

// openDiscovery reads the nodes that an endpoint lists, and follows them until the target is closed.
func openDiscovery(ctx context.Context, b *family.Base, endpoints []string, _ string) error {
	if b.ReadFromReplicas {
		return family.ErrNoReplicas
	}
	base := *b // the probe changes b
	d := &discovery{client: Client{&base}, endpoints: endpoints}
	if err := d.refresh(ctx); err != nil {
		_, mismatch := b.Deployment.Probe(ctx, endpoints[:1]) // it can tell a wrong protocol, or missing TLS
		return cmp.Or(mismatch, err)
	}
	if _, err := b.Deployment.Probe(ctx, d.nodes()); err != nil {
		d.hangUp()
		return fmt.Errorf("a node that %s lists: %w", strings.Join(endpoints, ","), err)
	}
	b.Background.Go(func() {
		defer d.hangUp()
		for {
			select {
			case <-time.After(discoveryGap):
				_ = d.refresh(b.Life) // the last list stays in use
			case <-b.Life.Done():
				return
			}
		}
	})
	return nil
}

func (d *discovery) nodes() (addresses []string) {
	for _, m := range d.list.members {
		addresses = append(addresses, m.Primary)
	}
	return addresses
}

func (d *discovery) hangUp() {
	if d.conn != nil {
		_ = d.conn.Close()
		d.conn = nil
	}
}

// refresh places the nodes of the first list that it gets, unless that is older than the one in use.
func (d *discovery) refresh(ctx context.Context) error {
	list, err := d.ask(ctx)
	if err != nil || list.version < d.list.version {
		return err
	}
	d.list = list
	return d.client.Deployment.PlaceOnRing(list.members)
}

// ask turns to the nodes if no endpoint answers. On ElastiCache each of them has the list.
func (d *discovery) ask(ctx context.Context) (list nodeList, first error) {
	if d.conn != nil {
		if list, err := family.Ask(ctx, d.conn, d.client.Timeout, readNodeList); err == nil && list.version >= d.list.version {
			return list, nil
		}
		d.hangUp()
	}
	addresses := slices.Clone(d.endpoints)
	for _, node := range d.nodes() {
		addresses = append(addresses, d.client.Deployment.Locate(node))
	}
	for _, address := range addresses {
		var err error
		d.conn, err = d.client.Deployment.Open(ctx, address, func(c *family.Conn) (err error) {
			if err = d.client.Login(c); err == nil {
				list, err = readNodeList(c)
			}
			return err
		})
		if err == nil {
			return list, nil
		}
		first = cmp.Or(first, err)
	}
	return nodeList{}, first
}

// readNodeList reads "CONFIG cluster 0 size", the version and the nodes on a line each, and END.
func readNodeList(c *family.Conn) (nodeList, error) {
	c.Send("config get cluster\r\n")
	head, err := c.In.Line()
	if err != nil {
		return nodeList{}, family.WithoutAddresses(err)
	}
	if !strings.HasPrefix(string(head), "CONFIG ") {
		return nodeList{}, fmt.Errorf("it is no discovery endpoint: to config get cluster %w; name the nodes with memcached://",
			family.ServerSaid(string(head)))
	}
	var words []string
	lines := bufio.NewScanner(io.LimitReader(c, family.MaxReply))
	for lines.Buffer(nil, family.MaxReply); lines.Scan(); {
		if lines.Text() == "END" {
			return parseNodeList(words)
		}
		words = append(words, strings.Fields(lines.Text())...)
	}
	return nodeList{}, family.WithoutAddresses(cmp.Or(lines.Err(), io.EOF))
}

// parseNodeList takes the version, and then "host|ip|port" for each node. As in the services' clients,
// a node is hashed by its host name, and dialled by its IP address if it has one.
func parseNodeList(words []string) (list nodeList, err error) {
	if len(words) > 0 {
		list.version, err = strconv.ParseUint(words[0], 10, 64)
	}
	if err != nil || len(words) < 2 {
		return nodeList{}, fmt.Errorf("its list of nodes is not a version and at least one node: %s", family.Quote(strings.Join(words, " ")))
	}
	for _, word := range words[1:] {
		host, rest, _ := strings.Cut(word, "|")
		ip, port, _ := strings.Cut(rest, "|")
		var m family.Member
		if m.Name, err = family.JoinAddress(cmp.Or(host, ip), port); err == nil {
			m.Primary, err = family.JoinAddress(cmp.Or(ip, host), port)
		}
		if err != nil {
			return nodeList{}, fmt.Errorf("it lists the node %s: %w", family.Quote(word), err)
		}
		if m.Name != m.Primary {
			m.Host = host
		}
		list.members = append(list.members, m)
	}
	return list, nil
}
