namespace AdaptiveFd.Files;

/// <summary>A mistake in a problem file, its data or its settings. The message names the cause and the place.</summary>
/// <param name="message">That message.</param>
public sealed class InputException(string message) : Exception(message);
