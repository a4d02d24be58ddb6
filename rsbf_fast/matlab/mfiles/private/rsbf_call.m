function reply = rsbf_call(command, request, options)
% Runs one command in Python. Everything travels in MAT files; the shell sees only their paths.
if mod(numel(options), 2) ~= 0
    error('rsbf:input', 'options must come in name, value pairs');
end
request.command = command;
request.options = struct();
for i = 1:2:numel(options)
    name = plain(options{i});
    if ~ischar(name) || ~isvarname(strrep(name, '-', '_'))
        error('rsbf:input', 'option %d does not start with a name', (i + 1) / 2);
    end
    request.options.(strrep(name, '-', '_')) = options{i + 1};
end
request = plain(request);

folder = tempname();
[made, message] = mkdir(folder);
if ~made
    error('rsbf:run', 'cannot make the temporary folder %s: %s', folder, message);
end
cleanup = onCleanup(@() remove(folder));
files = {fullfile(folder, 'request.mat'), fullfile(folder, 'reply.mat')};
save(files{1}, '-struct', 'request', '-v6');

line = [quoted(executable()) ' matlab-call ' quoted(files{1}) ' ' quoted(files{2}) ' 2>&1'];
if ispc()
    line = ['call ' line];
else
    % MATLAB puts its own libraries on these paths, and they break Python's.
    line = ['env -u LD_LIBRARY_PATH -u DYLD_LIBRARY_PATH -u LD_PRELOAD sh -c ' quoted(line)];
end
[status, output] = system(line);
output = strtrim(regexprep(output, '^rsbf: ((error|note): )?', '', 'lineanchors'));
if status == 126 || status == 127 || status == 9009
    error('rsbf:missing', 'cannot start rsbf (%s); set RSBF_EXECUTABLE to its full path with setenv', output);
elseif status == 2
    error('rsbf:input', '%s', output);
elseif status ~= 0
    error('rsbf:run', 'rsbf stopped with status %d: %s', status, output);
elseif ~isempty(output)
    warning('rsbf:note', '%s', output);
end
reply = load(files{2});
end

function value = plain(value)
% MATLAB's string objects as character vectors, which Python can read.
if isa(value, 'string') && isscalar(value)
    value = char(value);
elseif isa(value, 'string')
    value = cellstr(value);
elseif iscell(value)
    value = cellfun(@plain, value, 'UniformOutput', false);
elseif isstruct(value) && isscalar(value)
    value = structfun(@plain, value, 'UniformOutput', false);
elseif ~(isnumeric(value) || islogical(value) || ischar(value))
    error('rsbf:input', 'an argument is a %s; only numbers, text, cells and structs can be passed', class(value));
end
end

function file = executable()
% RSBF_EXECUTABLE, else the rsbf of the environment that holds this file, else the one on the path.
file = getenv('RSBF_EXECUTABLE');
if ~isempty(file)
    return
end
if ispc()
    script = fullfile('Scripts', 'rsbf.exe');
else
    script = fullfile('bin', 'rsbf');
end
folder = fileparts(mfilename('fullpath'));
for level = 1:7
    folder = fileparts(folder);
    for candidate = {fullfile(folder, script), fullfile(folder, '.venv', script)}
        if exist(candidate{1}, 'file') == 2
            file = candidate{1};
            return
        end
    end
end
file = 'rsbf';
end

function text = quoted(text)
if ~ispc()
    text = ['''' strrep(text, '''', '''\''''') ''''];
elseif any(text == '"' | text == '%')
    error('rsbf:run', 'the path %s holds a " or a %%, which the Windows shell cannot quote', text);
else
    text = ['"' text '"'];
end
end

function remove(folder)
if exist('OCTAVE_VERSION', 'builtin')
    confirm_recursive_rmdir(false, 'local');
end
[~, ~] = rmdir(folder, 's');
end
