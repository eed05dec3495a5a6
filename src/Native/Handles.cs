using System.Collections.Concurrent;

namespace AdaptiveFd.Native;

/// <summary>
/// What a host holds, by number. No number is used twice, so a stale handle is an error and not a crash.
/// </summary>
internal sealed class Handles
{
    private readonly ConcurrentDictionary<nint, IDisposable> _held = new();
    private long _last;

    public nint Add(IDisposable item)
    {
        nint handle = (nint)Interlocked.Increment(ref _last);
        _held[handle] = item;
        return handle;
    }

    public T Get<T>(nint handle)
        where T : class => _held.GetValueOrDefault(handle) as T
        ?? throw new InputException("The problem or the solution is NULL, has been freed, or is of the other kind.");

    public void Free(nint handle)
    {
        if (_held.TryRemove(handle, out IDisposable? item))
            item.Dispose();
    }
}
