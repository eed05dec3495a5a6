using System.Buffers;

namespace AdaptiveFd;

internal sealed partial class Region
{
    /// <summary>Walks the strips in order.</summary>
    public struct Enumerator(Region region)
    {
        private int _strip = -1;

        public readonly Strip Current => region[_strip];

        public bool MoveNext() => ++_strip < region.Strips;
    }

    /// <summary>Collects strips that come in the order of their starts.</summary>
    public sealed class Builder(int dimension, int capacity = 0)
    {
        private const int LeastCapacity = 64;

        private long[] _edges = capacity == 0 ? [] : ArrayPool<long>.Shared.Rent(capacity);
        private int _count;

        public void Add(MultiIndex point) => Add(new Strip(point, 1));

        [MethodImpl(AggressiveInlining)]
        public void Add(Strip strip)
        {
            if (strip.Length <= 0)
                return;
            long start = Pack(strip.First, dimension);
            if (_count > 0 && start <= _edges[_count - 1])
            {
                _edges[_count - 1] = Math.Max(_edges[_count - 1], start + strip.Length);
                return;
            }

            if (_count == _edges.Length)
                Resize(Math.Max(LeastCapacity, 2 * _count));
            _edges[_count++] = start;
            _edges[_count++] = start + strip.Length;
        }

        /// <summary>The set so far. The builder is empty again afterwards.</summary>
        public Region Build()
        {
            var region = new Region(_edges[.._count], dimension);
            _count = 0;
            Resize(0);
            return region;
        }

        private void Resize(int length)
        {
            long[] larger = ArrayPool<long>.Shared.Rent(length);
            Array.Copy(_edges, larger, _count);
            ArrayPool<long>.Shared.Return(_edges);
            _edges = larger;
        }
    }
}
