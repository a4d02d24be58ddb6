function reply = rsbf_call(command, request, options)
% Runs one command in Python. Everything travels in MAT files; the shell sees only their paths.
if mod(numel(options), 2) ~= 0
    error('rsbf:input', 'options must come in name, value pairs');
end
request = plain(request);
request.command = command;
request.folder = plain(pwd());
request.options = struct();
for i = 1:2:numel(options)
    name = plain(options{i});
    if ~ischar(name) || ~isvarname(strrep(name, '-', '_'))
        error('rsbf:input', 'option %d does not start with a name', (i + 1) / 2);
    end
    if isfield(request.options, strrep(name, '-', '_'))
        error('rsbf:input', ['the option %s is given twice; give it once. Several matrices go in one cell, ' ...
            'as in ''subject_to'', {B1, B2}, ''at_most'', [b1 b2]'], name);
    end
    request.options.(strrep(name, '-', '_')) = plain(options{i + 1});
end

reply = rsbf_worker(request);
if isempty(reply)
    reply = once(request);
end
notes = '';
if isfield(reply, 'rsbf_notes')
    notes = native2unicode(uint8(reply.rsbf_notes), 'UTF-8');
    reply = rmfield(reply, 'rsbf_notes');
end
if isfield(reply, 'rsbf_error')
    message = native2unicode(uint8(reply.rsbf_error), 'UTF-8');
    if ~isempty(notes)
        message = [message '; note that ' notes];
    end
    error(reply.rsbf_identifier, '%s', message);
elseif ~isempty(notes)
    warning('rsbf:note', '%s', notes);
end
end

function reply = once(call) %#ok<INUSD>
% Without a worker: a Python for this call alone.
folder = tempname();
[made, message] = mkdir(folder);
if ~made
    error('rsbf:run', 'cannot make the temporary folder %s: %s', folder, message);
end
cleanup = onCleanup(@() rsbf_remove(folder)); %#ok<NASGU>
files = {fullfile(folder, 'request.mat'), fullfile(folder, 'reply.mat')};
save(files{1}, 'call', '-v6');
[status, output] = rsbf_run([{'matlab-call'}, files]);
% Windows gives a missing program the status 1, like any failure, but then no message is ours.
silent = ispc() && status == 1 && isempty(regexp(output, '^(rsbf:|Traceback)', 'once', 'lineanchors'));
if status == 126 || status == 127 || status == 9009 || silent
    error('rsbf:missing', 'cannot start rsbf (%s); set RSBF_EXECUTABLE to its full path with setenv', output);
elseif status ~= 0
    error('rsbf:run', 'rsbf stopped with status %d: %s', status, output);
end
reply = load(files{2});
end

function value = plain(value)
% MATLAB's string objects as character vectors, which Python can read. Text beyond ASCII goes as UTF-8,
% because MATLAB and Octave each save it in a way of their own.
if isa(value, 'double') || (ischar(value) && all(double(value(:)) < 128))
    return
elseif ischar(value) && isrow(value)
    value = struct('rsbf_utf8', unicode2native(value, 'UTF-8'));
elseif ischar(value)
    value = plain(cellstr(value));
elseif isa(value, 'gpuArray')
    value = gather(value);
elseif isnumeric(value) || islogical(value)
    return
elseif isa(value, 'string') && isscalar(value)
    value = plain(char(value));
elseif isa(value, 'string')
    value = plain(cellstr(value));
elseif iscell(value)
    value = cellfun(@plain, value, 'UniformOutput', false);
elseif isstruct(value) && isscalar(value)
    value = structfun(@plain, value, 'UniformOutput', false);
elseif isstruct(value)
    error('rsbf:input', ['an argument is a struct array of %d elements, but one struct is needed. STRUCT makes an ' ...
        'array when it is given a cell; use double braces, as in struct(''schemes'', {{''mrt'', ''average''}})'], ...
        numel(value));
else
    error('rsbf:input', 'an argument is a %s; only numbers, text, cells and structs can be passed', class(value));
end
end
