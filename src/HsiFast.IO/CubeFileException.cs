namespace HsiFast.IO;

/// <summary>A file cannot be read or written. The message is one printable line that names the cause.</summary>
public sealed class CubeFileException : IOException
{
    /// <summary>Reports a failure and, if there is one, the exception behind it.</summary>
    public CubeFileException(string message, Exception? innerException = null)
        : base(FileText.OneLine(message), innerException)
    {
    }

    /// <summary>Whether the operating system or a decompressor raised the exception.</summary>
    internal static bool Wraps(Exception error) =>
        error is (IOException and not CubeFileException) or UnauthorizedAccessException or InvalidDataException;
}
