package engine

// fifo is a queue that stops allocating once it has reached its working size.
type fifo[T any] struct {
	items []T
	head  int
}

func (f *fifo[T]) len() int   { return len(f.items) - f.head }
func (f *fifo[T]) front() *T  { return &f.items[f.head] }
func (f *fifo[T]) at(i int) T { return f.items[f.head+i] }

func (f *fifo[T]) push(item T) {
	if len(f.items) == cap(f.items) && f.head >= f.len() {
		f.items = f.items[:copy(f.items, f.items[f.head:])]
		f.head = 0
	}
	f.items = append(f.items, item)
}

func (f *fifo[T]) pop() T {
	f.head++
	return f.items[f.head-1]
}

// pool keeps items for reuse, under numbers that start at 1.
type pool[T any] struct {
	items []*T
	free  []int32
}

func (p *pool[T]) at(number int32) *T { return p.items[number-1] }
func (p *pool[T]) put(number int32)   { p.free = append(p.free, number) }

// take returns the number of an item, whose content is left over from its last use.
func (p *pool[T]) take() int32 {
	if last := len(p.free) - 1; last >= 0 {
		number := p.free[last]
		p.free = p.free[:last]
		return number
	}
	p.items = append(p.items, new(T))
	return int32(len(p.items))
}

// withIndex returns the list, made long enough to have the index.
func withIndex[T any](list []T, index int) []T {
	return append(list, make([]T, max(0, index+1-len(list)))...)
}
