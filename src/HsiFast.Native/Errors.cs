namespace HsiFast.Native;

/// <summary><c>hsifast_status</c>.</summary>
internal enum Status
{
    Ok,
    Argument,
    Memory,
    Busy,
    Diverged,
    Callback,
    Forked,
    Unavailable,
    Internal,
}

/// <summary>A failure that has a status of its own.</summary>
internal sealed class StatusException(Status status, string message) : Exception(message)
{
    public Status Status { get; } = status;
}

/// <summary>Turns exceptions into a status and a message. Every export catches everything and ends here.</summary>
internal static unsafe class Errors
{
    private const int LongestMessage = 1023;

    /// <summary>Stores the calling thread's message.</summary>
    public static delegate* unmanaged<byte*, void> SetError { get; set; }

    /// <summary>Allocates nothing, as the failure may be a lack of memory.</summary>
    public static Status Fail(Exception failure)
    {
        ReadOnlySpan<char> message = failure is OutOfMemoryException and not InsufficientMemoryException
            ? "Memory or a thread could not be allocated."
            : MessageOf(failure);
        byte* text = stackalloc byte[LongestMessage + 1];
        System.Text.Unicode.Utf8.FromUtf16(message, new Span<byte>(text, LongestMessage), out _, out int length);
        text[length] = 0;
        SetError(text);
        return failure switch
        {
            StatusException known => known.Status,
            OutOfMemoryException => Status.Memory,
            ArgumentException or OverflowException => Status.Argument,
            ArithmeticException => Status.Diverged,
            DllNotFoundException or NotSupportedException => Status.Unavailable,
            _ => Status.Internal,
        };
    }

    private static ReadOnlySpan<char> MessageOf(Exception failure)
    {
        try
        {
            // Our messages name the argument as C and Python know it; .NET appends its own name for it.
            string message = failure.Message;
            int suffix = message.IndexOf(" (Parameter '", StringComparison.Ordinal);
            return suffix < 0 ? message : message.AsSpan(0, suffix);
        }
        catch (OutOfMemoryException)
        {
            return "The call failed, and there was no memory for the reason.";
        }
    }
}
